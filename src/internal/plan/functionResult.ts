/** How the call of a function stands in a SELECT, for each kind of result that it can have. */
import { outputsOf, type Parameter, type Routine } from "../catalog/routines.ts"
import { type Attribute, isCursor, type NamedTypes, type PgType } from "../catalog/types.ts"
import { isText } from "../codec/mismatch.ts"
import { isOpen } from "../codec/shape.ts"
import { at, attempt, Refusal, refuse } from "../core/refusal.ts"
import { quoteIdentifier, quoteName } from "../text/identifiers.ts"
import { type Declaration, returnsOf } from "./declaration.ts"
import type { Guards } from "./guards.ts"
import type { Output, Target } from "./plan.ts"
import { naturalType, returnsBareRecord } from "./polymorphism.ts"
import { describedReader } from "./reader.ts"
import { bareReading, chooseReading, describesRow, type Reading } from "./reading.ts"
import { columnOfRow, select, wholeRow } from "./select.ts"

/** How a function's call becomes rows. */
export interface FunctionResult {
  readonly list: ReadonlyArray<string>
  /** `alone` is a call with no arguments inside a batch, which must still run once for each item. */
  readonly from: (call: string, alone: boolean) => string
  readonly output: Output
}

interface Options {
  readonly routine: Routine
  readonly declaration: Declaration
  readonly concrete: (type: PgType) => PgType
  readonly named: NamedTypes
  readonly guards: Guards
  readonly target: Target
}

/** OFFSET keeps the planner from copying the call into each place that uses its value. */
const asValue = (call: string): string => `(select ${call} as v offset 0) s`

/** An output with no name is called by its position among the outputs. */
export const outputColumns = (
  outputs: ReadonlyArray<Parameter>,
  concrete: (type: PgType) => PgType
): ReadonlyArray<Attribute> =>
  outputs.map(({ name, type }, i) => ({ name: name ?? `column${i + 1}`, type: concrete(type), isParameter: true }))

/** For a routine whose only output is a cursor. */
export const cursorOutput = (declaration: Declaration, outputs: ReadonlyArray<Attribute>): Output => {
  const returns = returnsOf(declaration)
  const mayWrap = returns?.kind === "record" && declaration.cardinality !== "many"
  const reader = mayWrap ? attempt(() => describedReader(returns, outputs)) : undefined
  return { _tag: "Cursors", asField: reader instanceof Refusal || !reader?.cursors.length ? undefined : reader }
}

const bareRecordResult = ({ declaration, guards, named, target }: Options): FunctionResult => {
  const returns = returnsOf(declaration)
  if (returns?.kind !== "record") {
    return refuse("it returns record, so its columns come from returns. Declare a model or Schema.Struct there")
  }
  const columns = returns
    .fields()
    .map(({ key, shape }) => ({ name: key, type: at(key, () => naturalType(shape, named)) }))
  const definitions = columns.map(({ name, type }) => `${quoteIdentifier(name)} ${quoteName(type)}`).join(", ")
  const selection = select(chooseReading(returns, columns), { target, guards, column: columnOfRow })
  return { ...selection, from: (call) => `${call} as r(${definitions})` }
}

export const functionResult = (options: Options): FunctionResult => {
  const { concrete, declaration, guards, routine, target } = options
  const returns = returnsOf(declaration)
  const ignored = declaration.cardinality === "void"
  if (returnsBareRecord(routine) && !(ignored && returns === undefined)) {
    const result = bareRecordResult(options)
    return ignored ? { ...result, output: { _tag: "Ignored" } } : result
  }
  // A value that nothing reads is not computed, unless the function is volatile.
  if (ignored) return { list: ["pg_catalog.num_nulls(s.v)"], from: asValue, output: { _tag: "Ignored" } }
  const type = concrete(routine.returns)
  const outputs = outputsOf(routine)
  if (isCursor(type)) {
    const output = cursorOutput(declaration, outputColumns(outputs, concrete))
    return { list: ["s.v::pg_catalog.text"], from: asValue, output }
  }

  const ownName = outputs.length === 1 ? outputs[0]!.name : undefined
  const whole: Attribute = { name: ownName ?? routine.name, type, isParameter: ownName !== undefined }
  const ofValue = (reading: Reading): FunctionResult => ({
    ...select(reading, { target, guards, column: () => "s.v" }),
    from: asValue
  })
  const columns = outputs.length > 1 ? outputColumns(outputs, concrete) : type.kind === "composite" && type.attributes
  if (!columns) return ofValue(chooseReading(returns, [whole], ownName !== undefined))
  if (type.kind === "composite" && returns !== undefined) {
    if (isText(returns) && columns.length !== 1) return ofValue(bareReading(returns, whole))
    const wraps = ownName !== undefined && !columns.some(({ name }) => name === ownName) && describesRow(returns, whole)
    if (wraps) return ofValue(chooseReading(returns, [whole]))
  }

  guards.dependsOn(type)
  if (returns === undefined || isOpen(returns)) guards.hasLayout(type, true)
  // Schema.Unknown takes the whole record, even one with a single attribute.
  const reading = chooseReading(returns?.kind === "unknown" && returns.plain ? undefined : returns, columns)
  if (routine.returnsSet && !(returns?.kind === "record" && returns.nullable)) {
    const from = (call: string, alone: boolean): string =>
      alone ? `(select (s.v).* from ${asValue(call)}) r` : `${call} as r`
    return { ...select(reading, { target, guards, column: columnOfRow, whole: wholeRow(declaration) }), from }
  }
  // In FROM, a NULL composite would look like a row of NULLs.
  const column = (name: string): string => `(s.v).${quoteIdentifier(name)}`
  return { ...select(reading, { target, guards, column, nullable: "s.v" }), from: asValue }
}
