/** Compiles the call of a function or procedure. */
import { inputsOf, outputsOf, type Parameter, type Routine, signatureOf } from "../catalog/routines.ts"
import { type Attribute, isBuiltin, isCursor, type NamedTypes, type PgType } from "../catalog/types.ts"
import type { Slot } from "../codec/fields.ts"
import { refuse } from "../core/refusal.ts"
import { type QualifiedName, quoteName } from "../text/identifiers.ts"
import { batchBinder, gatheredBinder } from "./batch.ts"
import { argumentsOf, type Declaration, returnsOf } from "./declaration.ts"
import { checkEnumLabels } from "./enumLabels.ts"
import { cursorOutput, functionResult, outputColumns } from "./functionResult.ts"
import { cast, castParameter, Guards, isStillStable, where } from "./guards.ts"
import { argumentList } from "./invocation.ts"
import { type Binding, checkOrder } from "./overloads.ts"
import { type Input, inputOf, isGiven, parametersOf, variants } from "./parameters.ts"
import type { Arguments, Output, Plan, Target } from "./plan.ts"
import { concreteTypes, isPolymorphic, returnsBareRecord } from "./polymorphism.ts"
import { describedReader } from "./reader.ts"
import { slotsRead } from "./select.ts"

/** Why no client can call this routine, if that is so. */
export const obstacleOf = (routine: Routine): string | undefined => {
  if (routine.kind === "aggregate" || routine.kind === "window")
    return `it is ${routine.kind === "window" ? "a window function" : "an aggregate"}`
  if (isBuiltin(routine.returns, "trigger", "event_trigger")) return "it is a trigger function"
  if (inputsOf(routine).some(({ type }) => type.kind === "void")) return "it takes void, which no value is"
  const internal = [routine.returns, ...routine.parameters.map(({ type }) => type)].find(
    (type) => type.pseudo && !isPolymorphic(type) && !isBuiltin(type, "void", "cstring")
  )
  return internal && `it uses the type ${internal.display}, which only the server can handle`
}

export interface RoutineContext {
  /** As declared, so an unqualified name stays unqualified. */
  readonly name: QualifiedName
  readonly binding: Binding
  readonly overloads: ReadonlyArray<Routine>
  readonly named: NamedTypes
  readonly target: Target
}

/** The reading is checked now, because a procedure may commit before its result is read. */
const procedureResult = (
  declaration: Declaration,
  columns: ReadonlyArray<Attribute>
): { readonly output: Output; readonly slots: ReadonlyArray<Slot> } => {
  if (declaration.cardinality === "void") return { output: { _tag: "Ignored" }, slots: [] }
  if (columns.length === 1 && isCursor(columns[0]!.type))
    return { output: cursorOutput(declaration, columns), slots: [] }
  const { cursors, reading } = describedReader(returnsOf(declaration), columns)
  const described = { _tag: "Described" } as const
  return { output: cursors.length === 0 ? described : { _tag: "Cursors", among: described }, slots: reading.slots }
}

const givesCursorRows = (output: Output): boolean => output._tag === "Cursors" && output.among === undefined

export const compileProcedure = (declaration: Declaration, context: RoutineContext): Plan => {
  const { binding, name, named, overloads, target } = context
  const { routine } = binding
  const obstacle = obstacleOf(routine)
  if (obstacle !== undefined) refuse(`it cannot be called: ${obstacle}`)

  const followPath = name.schema === undefined
  const guards = new Guards(followPath)
  const args = argumentsOf(declaration)
  const concrete = concreteTypes(args, binding.parameters, named)
  const parameterOf = new Map(
    binding.parameters.map((parameter, i) => [
      inputOf(args[i]!, concrete(parameter.type, parameter), guards),
      parameter
    ])
  )
  const inputs = [...parameterOf.keys()]

  const callOf = (values: ReadonlyMap<Input, string>): string => {
    const passed = new Map<Parameter, string>([...values].map(([input, sql]) => [parameterOf.get(input)!, sql]))
    // CALL wants a placeholder for each OUT parameter.
    for (const output of routine.kind === "procedure" ? routine.parameters.filter(({ input }) => !input) : []) {
      passed.set(output, cast("null", concrete(output.type), followPath))
    }
    return `${quoteName(name)}(${argumentList(binding, overloads, passed)})`
  }

  // The server takes a value from its base type to a domain by itself, unless the domain is what picks the overload.
  const sentType = ({ type }: Input): PgType => (overloads.length === 1 && type.base?.usable ? type.base : type)

  const binder = (statementOf: (values: ReadonlyMap<Input, string>) => string): Plan["bind"] => {
    const variantOf = variants(
      inputs.filter(({ shape }) => shape.optional),
      (value) => (value === undefined ? "0" : "1"),
      (values) => {
        const given = inputs.filter((input) => isGiven(input, values))
        return {
          given,
          sql: statementOf(new Map(given.map((input, i) => [input, castParameter(i + 1, sentType(input), followPath)])))
        }
      }
    )
    return (values: Arguments) => {
      const { given, sql } = variantOf(values)
      return { sql, parameters: parametersOf(given, values) }
    }
  }
  const verifier = (slots: ReadonlyArray<Slot>) => (): void => {
    // Refuses an optional argument whose parameter has no default.
    callOf(new Map(inputs.filter(({ shape }) => !shape.optional).map((i) => [i, "null"])))
    checkOrder(binding, args)
    if (!routine.executable) {
      refuse(`this role may not run it. Grant EXECUTE on ${signatureOf(routine)}, and USAGE on its schema`)
    }
    checkEnumLabels(slots)
  }

  if (routine.kind === "procedure") {
    const columns = outputColumns(outputsOf(routine), concrete)
    const { output, slots } = procedureResult(declaration, columns)
    return {
      bind: binder((values) => `call ${callOf(values)}`),
      output,
      likelyTypes: columns.map(({ type }) => type),
      returnsSet: givesCursorRows(output),
      writes: true,
      selects: false,
      prepare: false,
      precheck: guards.statement,
      verify: verifier(slots)
    }
  }

  const signature = guards.hasSignature(
    quoteName(name),
    inputsOf(routine).map(({ type }) => type)
  )
  const { from, list, output } = functionResult({ routine, declaration, concrete, named, guards, target })
  const selectFor = (
    values: ReadonlyMap<Input, string>,
    extra?: string,
    conditions: ReadonlyArray<string> = []
  ): string =>
    `select ${(extra === undefined ? list : [...list, extra]).join(", ")} ` +
    `from ${from(callOf(values), extra !== undefined && values.size === 0)}${where([...guards.conditions, ...conditions])}`
  const joinable = !routine.volatile && output._tag === "Known" && declaration.cardinality !== "many"
  const separateEmptyCalls = routine.volatile && returnsBareRecord(routine)
  const callee = { inputs, followPath, selectFor }
  // Two calls may open cursors of the same name.
  const gathers = !routine.volatile && signature !== undefined && output._tag !== "Cursors"
  return {
    bind: binder(selectFor),
    bindBatch: batchBinder(callee, { separateEmptyCalls, joinable }),
    bindGathered: gathers ? gatheredBinder(callee, isStillStable(signature)) : undefined,
    output,
    returnsSet: routine.returnsSet || givesCursorRows(output),
    writes: routine.volatile,
    immutable: routine.immutable,
    selects: true,
    prepare: true,
    verify: verifier(slotsRead(output))
  }
}
