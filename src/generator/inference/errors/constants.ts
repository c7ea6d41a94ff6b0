/** The constant arguments that choose a branch of a routine, as in `perform fail_with('LOCKED')`. */
import type { Node } from "libpg-query"
import { literalOf, walk } from "../../parsing/nodes.ts"
import { statementsIn } from "../../parsing/statements.ts"
import type { Block, Statement } from "../../parsing/tree.ts"
import type { Definition } from "../../snapshot.ts"
import type { Analysis, Constants } from "./analysis.ts"
import { oids, referenceOf, variablesOf } from "./variables.ts"

/** Values of these are equal only if they are spelled alike. */
const plainTypes = new Set([oids.text, oids.varchar, oids.int4])

const testsIn = (statement: Statement): ReadonlyArray<unknown> => {
  if (statement.kind === "if") return statement.branches.map(({ condition }) => condition)
  if (statement.kind === "case") return [statement.subject, ...statement.branches.map(({ tests }) => tests)]
  if (statement.kind === "block") return statement.declarations.flatMap(testsOfCases)
  if (statement.kind === "raise") return testsOfCases([statement.arguments, ...statement.options.values()])
  return statement.kind === "assign" ? testsOfCases(statement.value) : []
}

const testsOfCases = (tree: unknown): ReadonlyArray<unknown> => {
  const tests: Array<unknown> = []
  walk(tree, (node) => {
    if ("CaseExpr" in node) tests.push(node.CaseExpr.arg)
    if ("CaseWhen" in node) tests.push(node.CaseWhen.expr)
  })
  return tests
}

/** By the name that a test uses, the index of each parameter that is tested and never assigned to. */
const decidingIn = (routine: Definition, block: Block): ReadonlyMap<string, number> => {
  const { find } = variablesOf(routine, block)
  const deciding = new Map<string, number>()
  walk(statementsIn([block]).flatMap(testsIn), (node) => {
    const names = referenceOf(node)
    const [index, other] = (names && find(names)?.[0].values) ?? []
    if (typeof index !== "number" || other !== undefined) return
    if (plainTypes.has(routine.parameters[index]?.type ?? 0)) deciding.set(names!.join("."), index)
  })
  return deciding
}

const known = new WeakMap<Definition, ReadonlyMap<string, number>>()

export const constantsOf = (
  routine: Definition,
  argumentFor: (index: number) => Node | undefined,
  { snapshot }: Analysis
): Constants => {
  if (!known.has(routine)) {
    const body = snapshot.parser.body(routine)
    known.set(routine, body.kind === "plpgsql" ? decidingIn(routine, body.block) : new Map())
  }
  return new Map(
    [...known.get(routine)!].flatMap(([name, index]) => {
      const literal = literalOf(argumentFor(index))
      const isOwnType = (typeof literal === "number") === (routine.parameters[index]!.type === oids.int4)
      return literal !== undefined && isOwnType ? [[name, literal]] : []
    })
  )
}
