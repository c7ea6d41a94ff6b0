/** The result of one body, given what is proved so far of the routines and views that it uses. */
import type { Node } from "libpg-query"
import type { Block } from "../../../parsing/tree.ts"
import type { Definition } from "../../../snapshot.ts"
import { type Analysis, type Rows, unknownRows, type Variables } from "../scope.ts"
import { mergeAll } from "../values/merging.ts"
import { absent, type Facts, fieldNamed, gate, present, unknown, type Value } from "../values/value.ts"
import type { Place } from "./assignments.ts"
import { inputsOf, isOutput } from "./parameters.ts"
import { inputValue, resultOfRow } from "./results.ts"
import { addResult, runAll } from "./statements.ts"
import type { Variable } from "./variables.ts"

export interface Inputs {
  /** The name that may qualify them. */
  readonly name?: string
  readonly parameters: ReadonlyArray<{ readonly name?: string | null; readonly type: number }>
}

/** In SQL a column hides a parameter. */
const sqlVariables = ({ name: label, parameters }: Inputs, analysis: Analysis): Variables => {
  const values = new Map<string | null | undefined, Value>()
  for (const [i, { name, type }] of parameters.entries()) {
    const value = inputValue(i, type, analysis)
    values.set(`$${i + 1}`, value).set(name ?? null, value)
  }
  return {
    winner: "column",
    read: (names) => {
      const [first, ...fields] = names[0] === label && values.has(names[1]) ? names.slice(1) : names
      const value = values.get(first)
      return value && fields.reduce(fieldNamed, value)
    }
  }
}

/** The rows of the last statement. */
export const sqlRows = (statements: ReadonlyArray<Node>, inputs: Inputs, known: Facts, analysis: Analysis): Rows => {
  const scope = { analysis, known, variables: sqlVariables(inputs, analysis) }
  return statements.map((statement) => analysis.query(statement, scope)).at(-1) ?? unknownRows
}

export const sqlResult = (
  statements: ReadonlyArray<Node>,
  routine: Definition,
  known: Facts,
  analysis: Analysis
): Value => {
  const rows = sqlRows(statements, { name: routine.name, parameters: inputsOf(routine) }, known, analysis)
  // A procedure fails without a row.
  const hasRow = rows.some || routine.returnsSet || routine.kind === "procedure"
  return gate(resultOfRow(rows, routine, analysis), hasRow ? present() : unknown())
}

const winners = new Map<string | undefined, Variables["winner"]>([
  ["use_column", "column"],
  ["use_variable", "variable"]
])

/** Without `#variable_conflict` the server's setting decides, so a name that is both may be either. */
export const plpgsqlResult = (
  block: Block,
  variableConflict: string | undefined,
  routine: Definition,
  known: Facts,
  analysis: Analysis
): Value => {
  const { types } = analysis
  const names = new Map<string, Variable>()
  const values = new Map<Variable, Value>()
  const declare = (aliases: ReadonlyArray<string | null>, type: number | undefined, value: Value): Variable => {
    const variable = { type }
    for (const name of aliases) if (name !== null) names.set(name, variable)
    values.set(variable, value)
    return variable
  }
  const inputs = inputsOf(routine)
  const outputs = routine.parameters.flatMap((parameter, i) => {
    const { name, type } = parameter
    const index = inputs.indexOf(parameter)
    const value = index < 0 ? types.typed(absent(), type) : inputValue(index, type, analysis)
    const variable = declare([`$${i + 1}`, name], type, value)
    return isOutput(parameter) ? [variable] : []
  })
  const record = types.builtin("record")
  if (types.isBuiltin(routine.returns, "trigger")) {
    for (const [i, name] of ["new", "old"].entries()) declare([name], record, inputValue(i, record, analysis))
  }
  const place: Place = {
    analysis,
    routine,
    winner: winners.get(variableConflict),
    found: declare(["found"], types.builtin("bool"), present("plain")),
    outputs,
    frame: { label: routine.name, names, outer: undefined },
    landings: [],
    assigned: [],
    results: []
  }
  const end = runAll([block], place, { known, values })
  // Any other function fails if it comes to its end.
  const mayEnd = outputs.length > 0 || types.isBuiltin(routine.returns, "void")
  if (end && mayEnd && !routine.returnsSet) addResult(undefined, place, end)
  return mergeAll(place.results)
}
