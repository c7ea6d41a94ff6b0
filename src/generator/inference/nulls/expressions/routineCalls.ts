/** Calls of users' routines, by what is proved of each. */
import type { FuncCall, Node } from "libpg-query"
import { type DefinedParameter, type Definition, isInput } from "../../../snapshot.ts"
import { requiredColumns } from "../routines/results.ts"
import { type Analysis, evaluate, noVariables, type Scope } from "../scope.ts"
import { detach } from "../values/merging.ts"
import {
  allUnmet,
  assume,
  evidence,
  type Fact,
  gate,
  make,
  noFacts,
  present,
  strictEvidence,
  unknown,
  unmet,
  type Value
} from "../values/value.ts"
import { isTotalRoutine } from "./builtins.ts"

/** For each parameter that a call gives, the positions of its arguments. */
export type Binding = ReadonlyMap<DefinedParameter, ReadonlyArray<number>>

export const argumentOf = (node: Node): Node | undefined => ("NamedArgExpr" in node ? node.NamedArgExpr.arg : node)

/** `undefined` if the routine cannot take these arguments. `CALL` lists the outputs too. */
export const bind = (routine: Definition, { args = [] }: FuncCall): Binding | undefined => {
  const parameters = routine.parameters.filter((it) => isInput(it) || routine.kind === "procedure")
  const binding = new Map<DefinedParameter, ReadonlyArray<number>>()
  for (const [i, node] of args.entries()) {
    const parameter =
      "NamedArgExpr" in node
        ? parameters.find(({ name }) => name === node.NamedArgExpr.name)
        : (parameters[i] ?? parameters.find(({ mode }) => mode === "v"))
    if (parameter === undefined) return undefined
    binding.set(parameter, [...(binding.get(parameter) ?? []), i])
  }
  return parameters.every((it) => binding.has(it) || it.default !== null) ? binding : undefined
}

/** The value of a parameter's or column's default. */
export const defaultValue = (sql: string, analysis: Analysis): Value => {
  const [node] = analysis.parser.expressions(sql) ?? []
  const scope = { analysis: { ...analysis, path: ["pg_catalog"] }, known: noFacts, variables: noVariables }
  return node ? evaluate(node, scope) : unknown()
}

/** The routine's inputs in a call that has these arguments. */
export const inputValues = (
  routine: Definition,
  binding: Binding,
  args: ReadonlyArray<Value>,
  { func_variadic }: FuncCall,
  { analysis }: Scope
): ReadonlyArray<Value> =>
  routine.parameters.filter(isInput).map((parameter) => {
    const [position] = binding.get(parameter) ?? []
    if (position === undefined) return defaultValue(parameter.default ?? "", analysis)
    return parameter.mode === "v" && !func_variadic ? present() : args[position]!
  })

/** What it takes for a row, given that there is one, to have all that its table requires. */
const unmetAsRow = (row: Value | undefined, type: number | undefined, scope: Scope): ReadonlyArray<Fact> => {
  const required = requiredColumns(type ?? 0, scope.analysis)
  if (row?.fields?.length !== required.length) return unknown().needs
  const fields = row.fields.flatMap(({ value }, i) => (required[i] ? value : []))
  // A row of NULLs counts as a row in the routine.
  return row.hollow ? allUnmet([row, ...fields], scope.known) : allUnmet(fields, assume(scope.known, evidence(row)))
}

/** The result, or each element of a set. */
export const callRoutine = (routine: Definition, given: ReadonlyArray<Value>, scope: Scope): Value => {
  const { analysis, known } = scope
  const { types } = analysis
  const parameters = routine.parameters.filter(isInput)
  const inputs = given.map((value, i) => types.convert(value, parameters[i]?.type))
  if (isTotalRoutine(routine)) return make(allUnmet(inputs, known), { kind: types.kindOf(routine.returns) })
  if (analysis.stale) return types.make(routine.returns, false)

  const { expectsNull, result } = analysis.summaryOf(routine)
  for (const [i, input] of inputs.entries()) if (expectsNull.has(i)) analysis.expectNull(input)
  const value = detach(result, noFacts, (fact) =>
    fact < 0 ? unmetAsRow(inputs[~fact], parameters[~fact]?.type, scope) : unmet(inputs[fact] ?? unknown(), known)
  )
  if (!routine.strict || routine.returnsSet) return value
  // A row of NULLs is passed on like any other row.
  const called = make(allUnmet(inputs, known), { implies: strictEvidence(inputs) })
  return gate(value, called)
}
