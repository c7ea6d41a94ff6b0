/** The statements of PL/pgSQL that run SQL, and assign what it gives. */
import type { FuncCall } from "libpg-query"
import { namesOf } from "../../../parsing/nodes.ts"
import type { Into, RowSource, Target } from "../../../parsing/tree.ts"
import { candidatesOf } from "../expressions/calls.ts"
import { firstRow } from "../expressions/expressions.ts"
import { argumentOf, callRoutine, inputValues } from "../expressions/routineCalls.ts"
import { test } from "../values/conditions.ts"
import { detach, mergeAll } from "../values/merging.ts"
import { evidence, fieldAt, mapFields, unknown } from "../values/value.ts"
import { assign, assignRow, forgetFound, type Place, rowsAt, scopeAt, setVariable, valueAt } from "./assignments.ts"
import { outputsOf } from "./parameters.ts"
import type { State } from "./variables.ts"

/** A procedure assigns to the variables that stand for its outputs. */
const runCall = (call: FuncCall, place: Place, state: State): State => {
  const scope = scopeAt(place, state)
  const nodes = (call.args ?? []).map(argumentOf)
  const args = nodes.map((node) => valueAt(node, place, state))
  const { routines } = candidatesOf(call, scope, true)
  const outcomes = routines.map(([routine, binding]) => {
    const result = callRoutine(routine, inputValues(routine, binding, args, call, scope), scope)
    const outputs = outputsOf(routine)
    return new Map(outputs.map((it, i) => [binding.get(it)?.[0], outputs.length === 1 ? result : fieldAt(result, i)]))
  })
  if (routines.length === 0) args.forEach(place.analysis.expectNull)
  return nodes.reduce((state, node, i) => {
    const names =
      node && "ParamRef" in node
        ? [`$${node.ParamRef.number}`]
        : node && "ColumnRef" in node && namesOf(node.ColumnRef.fields)
    if (!names || (routines.length > 0 && !outcomes.some((outcome) => outcome.has(i)))) return state
    const value = routines.length > 0 ? mergeAll(outcomes.map((outcome) => outcome.get(i) ?? args[i]!)) : unknown()
    return assign({ names, subscripts: [] }, value, place, state)
  }, state)
}

export const runQuery = (source: RowSource, into: Into | undefined, place: Place, state: State): State | undefined => {
  const query = source.kind === "query" ? source.query : undefined
  if (query && "CallStmt" in query) return forgetFound(place, runCall(query.CallStmt.funccall ?? {}, place, state))
  const rows = rowsAt(source, place, state)
  // Such as `PERFORM fail('…')`.
  if (rows.some && rows.columns?.some(({ value }) => value.form === "never")) return undefined
  if (into === undefined) return forgetFound(place, state)
  const row = firstRow({ ...rows, some: rows.some || into.strict })
  const next = assignRow(into.targets, row, place, state)
  // EXECUTE leaves FOUND as it was, and so does a statement such as SHOW.
  return rows.columns && query
    ? setVariable(place.found, test(evidence(row), []), place, next)
    : forgetFound(place, next)
}

export const runFetch = (cursor: Target, targets: ReadonlyArray<Target>, place: Place, state: State): State => {
  const shape = scopeAt(place, state).variables.read(cursor.names)?.shape
  const columns = shape?.kind === "cursor" ? mapFields(shape.parts, (value) => detach(value)) : undefined
  const row = firstRow({ columns, some: false })
  return setVariable(place.found, test(evidence(row), []), place, assignRow(targets, row, place, state))
}
