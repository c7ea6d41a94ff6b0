/** Follows the statements of PL/pgSQL. Each takes the state before it to the one after, or to none if nothing follows. */
import type { FuncCall, Node } from "libpg-query"
import { namesOf } from "../../../parsing/nodes.ts"
import type { Block, Declaration, Into, RowSource, Statement, Statements, Target } from "../../../parsing/tree.ts"
import { candidatesOf } from "../expressions/calls.ts"
import { firstRow } from "../expressions/expressions.ts"
import { argumentOf, callRoutine, inputValues } from "../expressions/routineCalls.ts"
import { cursorOver } from "../expressions/shapeRules.ts"
import { given, test } from "../values/conditions.ts"
import { detach, mergeAll, widen } from "../values/merging.ts"
import {
  absent,
  evidence,
  fieldAt,
  make,
  mapFields,
  type Outcomes,
  present,
  settle,
  unknown,
  type Value
} from "../values/value.ts"
import {
  assign,
  assignedValue,
  assignRow,
  forgetFound,
  type Landing,
  type Place,
  rowsAt,
  scopeAt,
  setVariable,
  valueAt
} from "./assignments.ts"
import { runLoop } from "./loops.ts"
import { outputsOf } from "./parameters.ts"
import { asResult, resultOfRow } from "./results.ts"
import { declaredType, joinStates, lookUp, type State, type Variable } from "./variables.ts"

const split = (condition: Node | undefined, place: Place, state: State): readonly [yes: State, no: State] => {
  const value = valueAt(condition, place, state)
  const after = (outcome: keyof Outcomes): State => ({ ...state, known: given(state.known, value, outcome) })
  return [after("true"), after("notTrue")]
}

const declare = (declaration: Declaration, place: Place, state: State): readonly [Variable, State] => {
  const { analysis, frame } = place
  if (declaration.kind === "alias") {
    const reference = lookUp(declaration.target.names, frame, analysis)
    return [reference?.fields.length === 0 ? reference.variable : { type: undefined }, state]
  }
  if (declaration.kind === "cursor")
    return [{ type: analysis.types.builtin("refcursor"), cursor: { ...declaration, frame } }, state]
  const { initial, notNull, type } = declaration
  const variable = { type: declaredType(type, frame, analysis), notNull }
  return [
    variable,
    setVariable(variable, initial ? assignedValue(initial, variable, place, state) : absent(), place, state)
  ]
}

const runBlock = ({ body, declarations, handlers, label }: Block, outer: Place, state: State): State | undefined => {
  const landing: Landing = { label, isLoop: false, exit: [], continue: [] }
  let place = { ...outer, landings: [landing, ...outer.landings] }
  // A declaration sees only those before it.
  const names = new Map<string, Variable>()
  const see = (): void => void (place = { ...place, frame: { label, names: new Map(names), outer: outer.frame } })
  see()
  for (const declaration of declarations) {
    const [variable, next] = declare(declaration, place, state)
    names.set(declaration.name, variable)
    state = next
    see()
  }
  if (handlers.length === 0) return joinStates([runAll(body, place, state), ...landing.exit])

  const assigned = new Map<Variable, Value>()
  const end = runAll(body, { ...place, assigned: [assigned, ...place.assigned] }, state)
  const values = new Map(state.values)
  for (const [variable, value] of assigned) {
    values.set(variable, widen(settle(values.get(variable) ?? unknown(), state.known), value))
  }
  for (const name of ["sqlstate", "sqlerrm"]) {
    names.set(name, { type: place.analysis.types.builtin("text") })
    values.set(names.get(name)!, present("plain"))
  }
  see()
  const handled = handlers.map((handler) => runAll(handler.body, place, { known: state.known, values }))
  return joinStates([end, ...handled, ...landing.exit])
}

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

const runQuery = (source: RowSource, into: Into | undefined, place: Place, state: State): State | undefined => {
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

const runFetch = (cursor: Target, targets: ReadonlyArray<Target>, place: Place, state: State): State => {
  const shape = scopeAt(place, state).variables.read(cursor.names)?.shape
  const columns = shape?.kind === "cursor" ? mapFields(shape.parts, (value) => detach(value)) : undefined
  const row = firstRow({ columns, some: false })
  return setVariable(place.found, test(evidence(row), []), place, assignRow(targets, row, place, state))
}

/** What `RETURN` or `RETURN NEXT` gives. */
export const addResult = (node: Node | undefined, place: Place, state: State): void => {
  const outputs = place.outputs.map((variable) => ({ name: undefined, value: state.values.get(variable) ?? unknown() }))
  const value = node
    ? valueAt(node, place, state)
    : outputs.length > 1
      ? make([], { fields: outputs })
      : (outputs[0]?.value ?? unknown())
  place.results.push(settle(asResult(value, place.routine, place.analysis), state.known))
}

const runBranches = (
  branches: ReadonlyArray<{ readonly condition: Node | undefined; readonly body: Statements }>,
  otherwise: Statements | undefined,
  place: Place,
  state: State
): State | undefined => {
  const ends = branches.map(({ body, condition }) => {
    const [yes, no] = split(condition, place, state)
    state = no
    return runAll(body, place, yes)
  })
  return joinStates([...ends, otherwise && runAll(otherwise, place, state)])
}

const run = (statement: Statement, place: Place, state: State): State | undefined => {
  const look = (...nodes: ReadonlyArray<Node | undefined>): void => nodes.forEach((node) => valueAt(node, place, state))
  switch (statement.kind) {
    case "block":
      return runBlock(statement, place, state)
    case "assign": {
      const { target, value } = statement
      const variable = lookUp(target.names, place.frame, place.analysis)?.variable
      return assign(target, assignedValue(value, variable, place, state), place, state)
    }
    case "run":
      return runQuery(statement.source, statement.into, place, state)
    case "if":
      return runBranches(statement.branches, statement.otherwise, place, state)
    case "case": {
      const { branches, otherwise, subject } = statement
      if (subject) look(subject, ...branches.flatMap(({ tests }) => tests))
      const conditional = branches.map(({ body, tests }) => ({ body, condition: subject ? undefined : tests[0] }))
      return runBranches(conditional, otherwise, place, state)
    }
    case "loop":
      return runLoop(statement, (inside, state) => runAll(statement.body, inside, state), place, state)
    case "exit":
    case "continue": {
      const { condition, kind, label } = statement
      const [yes, no] = condition ? split(condition, place, state) : [state, undefined]
      const landing = place.landings.find((it) => (label === undefined ? it.isLoop : it.label === label))
      // Leaving a FOR loop sets FOUND.
      landing?.[kind].push(forgetFound(place, yes))
      return no
    }
    case "return":
      if (!place.routine.returnsSet) addResult(statement.value, place, state)
      return undefined
    case "returnNext":
      addResult(statement.value, place, state)
      return state
    case "returnQuery":
      place.results.push(resultOfRow(rowsAt(statement.source, place, state), place.routine, place.analysis))
      return forgetFound(place, state)
    case "raise":
      look(...statement.arguments, ...statement.options.values())
      return statement.level === "exception" ? undefined : state
    case "reraise":
      return undefined
    // Assertions can be turned off, so they show nothing.
    case "assert":
      look(statement.condition, statement.message)
      return state
    case "diagnostics":
      return statement.items.reduce((state, { target }) => assign(target, present("plain"), place, state), state)
    case "open": {
      const shape = cursorOver(rowsAt(statement.source, place, state))
      // A cursor without a name is given one.
      return assign(statement.cursor, { ...present("plain"), shape }, place, state)
    }
    case "fetch":
      look(statement.count)
      return runFetch(statement.cursor, statement.targets, place, state)
    // Its name is free for another cursor, and any variable may hold that name.
    case "close":
      return [...state.values]
        .filter(([, { shape }]) => shape?.kind === "cursor")
        .reduce(
          (state, [variable, value]) => setVariable(variable, { ...value, shape: undefined }, place, state),
          state
        )
    case "null":
    case "commit":
    case "rollback":
      return state
  }
}

export const runAll = (statements: Statements, place: Place, entry: State): State | undefined =>
  statements.reduce<State | undefined>((state, statement) => state && run(statement, place, state), entry)
