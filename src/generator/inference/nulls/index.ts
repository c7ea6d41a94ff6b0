/** Proves results and columns non-null, and finds the arguments that accept null. What is not understood is nullable. */
import { overloadResolver, parseSearchPath } from "../../catalog/names.ts"
import type { Definition, Snapshot } from "../../snapshot.ts"
import { analyse } from "./analysis.ts"
import { defaultValue } from "./expressions/routineCalls.ts"
import { changesPath, temporaryNames, withoutRemoteNames } from "./names.ts"
import { storedRow } from "./queries/relations.ts"
import { sqlRows } from "./routines/bodies.ts"
import { inputsOf, outputsOf } from "./routines/parameters.ts"
import type { World } from "./scope.ts"
import { makeWorld } from "./solver.ts"
import { mapShape, type Shape } from "./values/shapes.ts"
import { makeConversions } from "./values/conversions.ts"
import { makeTypes } from "./values/types.ts"
import { type Facts, fieldsOf, gate, holds, make, noFacts, type Value } from "./values/value.ts"

export interface Proof {
  readonly notNull: boolean
  /** Of a row, by position. `undefined` if nothing is proved of them. */
  readonly fields: ReadonlyArray<Proof> | undefined
  /** Its type, or what its JSON or cursor holds. */
  readonly shape?: Shape<Proof> | undefined
}

export interface Inferred {
  /** For each input. */
  readonly acceptsNull: ReadonlyArray<boolean>
  /** The result, or each element of a set, for callers who may pass NULL for just these inputs. */
  readonly result: (nullableInputs: ReadonlyArray<boolean>) => Proof
}

export interface Nulls {
  /** With several outputs, the result's fields are those. With one, it is the result. */
  readonly ofRoutine: (oid: number) => Inferred
  /** For one statement with `$n` parameters. The result's fields are its columns. */
  readonly ofStatement: (sql: string, argumentTypes: ReadonlyArray<number>, searchPath: string | null) => Inferred
  /** Any row of a view or a table. */
  readonly ofRelation: (oid: number) => Proof
}

const nothingProved: Proof = { notNull: false, fields: undefined }

/** `isApart` says that a missing row cannot be taken for one with NULL in its fields. */
const proofOf = (value: Value, known: Facts, isApart = !value.hollow): Proof => ({
  notNull: holds(value, known),
  fields: (isApart ? value.fields : fieldsOf(value))?.map((field) => proofOf(field.value, known)),
  shape: mapShape(value.shape, (part) => proofOf(part, known))
})

interface Input {
  readonly type: number
  readonly default?: string | null
}

/** What a typed caller promises. The schema of JSON takes null, and sends it as NULL. */
const promised = (inputs: ReadonlyArray<Input>, nullable: ReadonlyArray<boolean>, world: World): Facts =>
  new Set(
    inputs.flatMap(({ default: sql, type }, i) => {
      const notNull = nullable[i] === false && !world.types.isBuiltin(type, "json", "jsonb")
      if (!sql) return notNull ? [i, ~i] : [~i]
      const fallback = analyse(world, undefined, false, (analysis) => defaultValue(sql, analysis))
      return notNull && fallback && holds(fallback.result, noFacts) ? [i] : []
    })
  )

const ofRoutine = (routine: Definition, world: World): Inferred => {
  const { catalog, types } = world
  const { expectsNull, result } = world.summaryOf(routine)
  const inputs = inputsOf(routine)
  const called = make(routine.strict && !routine.returnsSet ? [...inputs.keys()] : [])
  // A lone NULL is "nothing found". For a table or view, whose model has columns that are not NULL, so is a row of NULLs.
  const relation = catalog.relations.get(catalog.types.get(routine.returns)?.relation ?? 0)
  const isModel = outputsOf(routine).length < 2 && (relation?.kind ?? "composite") !== "composite"
  const isFound = !routine.returnsSet && (isModel || !result.hollow)
  return {
    acceptsNull: inputs.map(({ type }, i) => expectsNull.has(i) && !types.isNotNullDomain(type)),
    result: (nullableInputs) => proofOf(gate(result, called), promised(inputs, nullableInputs, world), isFound)
  }
}

export const inferNulls = (snapshot: Snapshot): Nulls => {
  const { definitions, parser } = snapshot
  const catalog = withoutRemoteNames(snapshot.catalog)
  const types = makeTypes(catalog, definitions)
  const world = makeWorld({
    catalog,
    parser,
    definitions,
    types: { ...types, ...makeConversions(types) },
    routinesNamed: overloadResolver(definitions.values()),
    temporary: temporaryNames(definitions.values()),
    changesPath: [...definitions.values()].some(changesPath)
  })
  return {
    ofRoutine: (oid) => ofRoutine(definitions.get(oid)!, world),
    ofRelation: (oid) => {
      const relation = catalog.relations.get(oid)
      const row = relation && analyse(world, undefined, false, (analysis) => storedRow([relation], analysis))
      return row ? proofOf(row.result, noFacts) : nothingProved
    },
    ofStatement: (source, argumentTypes, searchPath) => {
      const body = parser.body({ language: "sql", source })
      const inputs = { parameters: argumentTypes.map((type) => ({ type })) }
      const summary =
        body.kind === "sql"
          ? analyse(world, parseSearchPath(searchPath), false, (analysis) =>
              make([], { fields: sqlRows(body.statements, inputs, noFacts, analysis).columns })
            )
          : undefined
      return {
        acceptsNull: argumentTypes.map(
          (type, i) => (summary?.expectsNull.has(i) ?? true) && !world.types.isNotNullDomain(type)
        ),
        result: (nullableInputs) =>
          summary ? proofOf(summary.result, promised(inputs.parameters, nullableInputs, world)) : nothingProved
      }
    }
  }
}
