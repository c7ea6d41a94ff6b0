/** Follows the statements of PL/pgSQL. Each takes the state before it to the one after, or to none if nothing follows. */
import type { Node } from "libpg-query"
import type { Block, Declaration, Statement, Statements } from "../../../parsing/tree.ts"
import { cursorOver } from "../expressions/shapeRules.ts"
import { given } from "../values/conditions.ts"
import { widen } from "../values/merging.ts"
import { absent, make, type Outcomes, present, settle, unknown, type Value } from "../values/value.ts"
import {
  assign,
  assignedValue,
  forgetFound,
  type Landing,
  type Place,
  rowsAt,
  setVariable,
  valueAt
} from "./assignments.ts"
import { runFetch, runQuery } from "./commands.ts"
import { runLoop } from "./loops.ts"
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
