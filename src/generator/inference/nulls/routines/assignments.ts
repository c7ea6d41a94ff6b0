/** Reading and writing the variables of PL/pgSQL. */
import type { Node } from "libpg-query"
import type { RowSource, Target } from "../../../parsing/tree.ts"
import type { Definition } from "../../../snapshot.ts"
import { projecting } from "../queries/targets.ts"
import { type Analysis, evaluate, evaluateAll, type Rows, type Scope, unknownRows, type Variables } from "../scope.ts"
import { detach, widen } from "../values/merging.ts"
import { fieldAt, fieldNamed, fieldsOf, holds, make, present, unknown, type Value } from "../values/value.ts"
import { dynamicStatement, templateOf } from "./dynamic.ts"
import { type Frame, isRow, lookUp, type State, type Variable } from "./variables.ts"

/** A block or loop that `EXIT` or `CONTINUE` can name, with the states in which they do. */
export interface Landing {
  readonly label: string | undefined
  readonly isLoop: boolean
  readonly exit: Array<State>
  readonly continue: Array<State>
}

/** Where in a body a statement stands. */
export interface Place {
  readonly analysis: Analysis
  readonly routine: Definition
  readonly winner: Variables["winner"]
  readonly found: Variable
  readonly outputs: ReadonlyArray<Variable>
  readonly frame: Frame
  readonly landings: ReadonlyArray<Landing>
  /** For each enclosing block with handlers, all that was assigned in it. An error undoes no assignment. */
  readonly assigned: ReadonlyArray<Map<Variable, Value>>
  readonly results: Array<Value>
}

export const scopeAt = ({ analysis, frame, winner }: Place, { known, values }: State): Scope => ({
  analysis,
  known,
  variables: {
    winner,
    read: (names) => {
      const reference = lookUp(names, frame, analysis)
      return reference?.fields.reduce(fieldNamed, values.get(reference.variable) ?? unknown())
    }
  }
})

/** An expression is a select list. With a set-returning function in it, there may be no row. */
export const valueAt = (node: Node | undefined, place: Place, state: State): Value => {
  const scope = projecting(scopeAt(place, state))
  const value = evaluate(node, scope)
  return scope.projection.seen.sets === 0 ? value : unknown()
}

/** What is assigned to a variable, which may later be run as SQL. */
export const assignedValue = (node: Node, variable: Variable | undefined, place: Place, state: State): Value => {
  const isText = place.analysis.types.isBuiltin(variable?.type ?? 0, "text", "varchar")
  return { ...valueAt(node, place, state), template: isText ? templateOf(node, scopeAt(place, state)) : undefined }
}

const dynamicRows = (text: Node, parameters: ReadonlyArray<Value>, scope: Scope): Rows => {
  const { analysis } = scope
  evaluate(text, scope)
  const statement = dynamicStatement(text, scope)
  if (statement === undefined) {
    parameters.forEach(analysis.expectNull)
    return unknownRows
  }
  const read = ([name = ""]: ReadonlyArray<string>): Value | undefined =>
    name.startsWith("$") ? parameters[Number(name.slice(1)) - 1] : undefined
  return analysis.query(statement, { ...scope, variables: { read, winner: "column" } })
}

export const rowsAt = (source: RowSource, place: Place, state: State): Rows => {
  const { analysis } = place
  const scope = scopeAt(place, state)
  if (source.kind === "query") return analysis.query(source.query, scope)
  if (source.kind === "dynamic") return dynamicRows(source.text, evaluateAll(source.parameters, scope), scope)
  // What becomes of these is not followed.
  evaluateAll(source.arguments, scope).forEach(analysis.expectNull)
  const cursor = lookUp(source.cursor.names, place.frame, analysis)?.variable.cursor
  if (!cursor) return unknownRows
  const names = new Map(cursor.parameters.map((name) => [name, { type: undefined }]))
  return analysis.query(
    cursor.query,
    scopeAt({ ...place, frame: { label: cursor.name, names, outer: cursor.frame } }, state)
  )
}

export const setVariable = (variable: Variable, given: Value, place: Place, state: State): State => {
  const converted = place.analysis.types.convert(given, variable.type)
  const value = variable.notNull && !converted.hollow ? { ...converted, needs: [] } : converted
  for (const assigned of place.assigned) {
    const [earlier, latest] = [assigned.get(variable), detach(value, state.known)]
    assigned.set(variable, earlier ? widen(earlier, latest) : latest)
  }
  return { ...state, values: new Map(state.values).set(variable, value) }
}

/** After a statement that sets `FOUND` to something that shows nothing. */
export const forgetFound = (place: Place, state: State): State =>
  setVariable(place.found, present("plain"), place, state)

export const assign = ({ names, subscripts }: Target, value: Value, place: Place, state: State): State => {
  const reference = lookUp(names, place.frame, place.analysis)
  if (reference === undefined) return state
  const { fields, variable } = reference
  const old = state.values.get(variable) ?? unknown()
  for (const subscript of subscripts) valueAt(subscript, place, state)
  if (fields.length === 0) {
    // An element of a `point` set to NULL leaves it as it was, so the most to be said is that it is no worse.
    const whole = subscripts.length === 0 ? value : make(holds(old, state.known) ? [] : undefined, { kind: old.kind })
    return setVariable(variable, whole, place, state)
  }
  // The field of a record has a type that is not known here.
  const isExact =
    fields.length === 1 && subscripts.length === 0 && place.analysis.types.attributesOf(variable.type ?? 0)
  const changed = fieldsOf(old)?.map((field) =>
    field.name === fields[0] || field.name === undefined ? { ...field, value: isExact ? value : unknown() } : field
  )
  return setVariable(variable, make([], { fields: changed }), place, state)
}

/** The targets of `INTO` or `FOR`: one row variable takes the whole row, and any other list takes a column each. */
export const assignRow = (targets: ReadonlyArray<Target>, row: Value, place: Place, state: State): State => {
  const [only] = targets
  const reference = targets.length === 1 ? lookUp(only!.names, place.frame, place.analysis) : undefined
  const takesRow = reference?.fields.length === 0 && isRow(reference.variable, place.analysis)
  if (takesRow !== false) return assign(only!, takesRow ? row : unknown(), place, state)
  return targets.reduce((state, target, i) => assign(target, fieldAt(row, i), place, state), state)
}
