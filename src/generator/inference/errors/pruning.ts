/** Cuts a trigger's body down to what can run for one operation on one table. */
import type { A_Expr, Node } from "libpg-query"
import { itemsOf, namesOf, stringOf } from "../../parsing/nodes.ts"
import type { Block, Statement, Statements } from "../../parsing/tree.ts"
import type { Firing } from "./analysis.ts"
import { referenceOf } from "./variables.ts"

/** The values that a condition can have. */
type Outcomes = ReadonlyArray<boolean | null>

const anyOutcome: Outcomes = [true, false, null]

const negated = (outcomes: Outcomes): Outcomes => outcomes.map((outcome) => (outcome === null ? null : !outcome))

const someOf = (all: ReadonlyArray<Outcomes>): Outcomes =>
  all.reduce(
    (left, right) => [...new Set(left.flatMap((a) => right.map((b) => a || b || (a === b ? a : null))))],
    [false]
  )

const textOf = (node: Node | undefined, { operation, relation }: Firing): string | undefined => {
  if (node && "TypeCast" in node) return stringOf(node.TypeCast.arg)
  const name = referenceOf(node)?.join(".")
  return name === "tg_op" ? operation.toUpperCase() : name === "tg_table_name" ? relation.name : stringOf(node)
}

/** `NEW.x` and `OLD.x` of a column that is not changed. The server prints a `varchar` with a cast. */
const isUnchanged = (sides: ReadonlyArray<Node | undefined>, { changed }: Firing): boolean => {
  const [a, b] = sides.map((side) => referenceOf(side && "TypeCast" in side ? side.TypeCast.arg : side))
  if (changed === undefined || a?.length !== 2 || b?.length !== 2 || a[1] !== b[1] || a[1] === "*") return false
  return [a[0], b[0]].toSorted().join() === "new,old" && !changed.has(a[1]!)
}

const equality = (left: Node | undefined, right: Node | undefined, firing: Firing): Outcomes => {
  const [a, b] = [textOf(left, firing), textOf(right, firing)]
  if (a !== undefined && b !== undefined) return [a === b]
  return isUnchanged([left, right], firing) ? [true, null] : anyOutcome
}

const comparison = ({ kind, lexpr, name, rexpr }: A_Expr, firing: Firing): Outcomes => {
  const operator = namesOf(name).at(-1)
  if (operator !== "=" && operator !== "<>") return anyOutcome
  if (kind === "AEXPR_DISTINCT" || kind === "AEXPR_NOT_DISTINCT")
    return isUnchanged([lexpr, rexpr], firing) ? [kind === "AEXPR_NOT_DISTINCT"] : anyOutcome
  if (kind !== "AEXPR_OP" && kind !== "AEXPR_IN") return anyOutcome
  const equal = someOf((kind === "AEXPR_IN" ? itemsOf(rexpr) : [rexpr]).map((one) => equality(lexpr, one, firing)))
  return operator === "=" ? equal : negated(equal)
}

export const outcomesOf = (condition: Node, firing: Firing): Outcomes => {
  if ("A_Expr" in condition) return comparison(condition.A_Expr, firing)
  if (!("BoolExpr" in condition)) return anyOutcome
  const { args = [], boolop } = condition.BoolExpr
  const operands = args.map((argument) => outcomesOf(argument, firing))
  if (boolop === "AND_EXPR") return negated(someOf(operands.map(negated)))
  return boolop === "OR_EXPR" ? someOf(operands) : negated(operands[0]!)
}

/** The branches that can be taken, or just the statements of one that must be. */
const pruneBranches = (statement: Statement & { readonly kind: "if" | "case" }, firing: Firing): Statements => {
  const subject = statement.kind === "case" ? statement.subject : undefined
  const branches: Array<{ readonly tests: ReadonlyArray<Node>; readonly body: Statements }> = []
  let otherwise = statement.otherwise ?? []
  let isDecided = true
  for (const branch of statement.branches) {
    const tests = "tests" in branch ? branch.tests : [branch.condition]
    const outcomes = someOf(tests.map((test) => (subject ? equality(subject, test, firing) : outcomesOf(test, firing))))
    if (outcomes.every((outcome) => outcome === true)) {
      otherwise = branch.body
      break
    }
    isDecided &&= !outcomes.includes(true)
    // A condition that is never true may still call something that fails.
    branches.push({ tests, body: outcomes.includes(true) ? prune(branch.body, firing) : [] })
  }
  const rest = prune(otherwise, firing)
  return isDecided
    ? [{ kind: "case", subject, branches, otherwise: [] }, ...rest]
    : [{ kind: "case", subject, branches, otherwise: rest }]
}

const prune = (statements: Statements, firing: Firing): Statements => {
  const kept = statements.flatMap((statement): Statements => {
    if (statement.kind === "if" || statement.kind === "case") return pruneBranches(statement, firing)
    if (statement.kind === "block") return [pruneBlock(statement, firing)]
    return [statement.kind === "loop" ? { ...statement, body: prune(statement.body, firing) } : statement]
  })
  const end = kept.findIndex((one) => one.kind === "return" || (one.kind === "raise" && one.level === "exception"))
  return end < 0 ? kept : kept.slice(0, end + 1)
}

export const pruneBlock = (block: Block, firing: Firing): Block => ({
  ...block,
  body: prune(block.body, firing),
  handlers: block.handlers.map((handler) => ({ ...handler, body: prune(handler.body, firing) }))
})
