/** The callable for a routine. */
import { inputsOf, outputsOf, type Routine, signatureOf } from "../../internal/catalog/routines.ts"
import { isCursor, type PgType } from "../../internal/catalog/types.ts"
import { outputColumns } from "../../internal/plan/functionResult.ts"
import { displayName } from "../../internal/text/identifiers.ts"
import { matchNames, matchParameters } from "../../internal/text/names.ts"
import { keysFor, strippedKeys } from "../emit/naming.ts"
import type { Nulls, Proof } from "../inference/nulls/index.ts"
import type { Chosen } from "../selection.ts"
import { type Callable, type Field, isNamed, type Output, outputsWith, unproved } from "./callable.ts"
import { wantedName } from "./routineNames.ts"

type Prefixes = ReadonlyArray<string>

/** With an unnamed parameter the arguments go by position, so no key may name another parameter or sort as a number. */
const argumentKeys = (names: ReadonlyArray<string | undefined>): ReadonlyArray<string> => {
  const keys = keysFor(names.map((name) => name ?? ""))
  return names.map((name, i) => {
    if (name !== undefined && !(names.includes(undefined) && /^\d+$/.test(name))) return keys[i]!
    let key = `arg${i + 1}`
    while (matchNames([key], names)[0] !== -1) key += "_"
    return key
  })
}

const withoutPrefixes = (
  whole: ReadonlyArray<string>,
  names: ReadonlyArray<string>,
  prefixes: Prefixes
): ReadonlyArray<Pick<Field, "name" | "key" | "renamed">> => {
  const keys = strippedKeys(whole, names, prefixes)
  const found = matchParameters(keys, names)
  return keys.map((key, i) => ({ name: names[i]!, key, renamed: key !== whole[i] && found[i] !== i }))
}

const argumentsOf = (
  { routine, tags }: Chosen,
  prefixes: Prefixes,
  acceptsNull: ReadonlyArray<boolean> | undefined
): ReadonlyArray<Field> => {
  const inputs = inputsOf(routine)
  const names = inputs.map(({ name }) => name)
  const named = withoutPrefixes(
    argumentKeys(names),
    names.map((name) => name ?? ""),
    prefixes
  )
  // PL/pgSQL names a cursor that is passed as NULL.
  const takesNull = (type: PgType, i: number): boolean =>
    acceptsNull?.[i] || (!routine.strict && (acceptsNull === undefined || isCursor(type)))
  return inputs.map(({ default: fallback, type }, i) => ({
    ...named[i]!,
    type,
    nullable: !type.notNull && (isNamed(tags.nullable, named[i]!) || takesNull(type, i)),
    optional: fallback !== undefined
  }))
}

const columnsOf = (
  routine: Routine,
  prefixes: Prefixes,
  result: Proof | undefined
): ReadonlyArray<Omit<Output, "nullable">> => {
  const declared = outputColumns(outputsOf(routine), (type) => type)
  const columns = declared.length > 0 ? declared : [{ name: routine.name, type: routine.returns }]
  const names = columns.map(({ name }) => name)
  const named = withoutPrefixes(keysFor(names), names, prefixes)
  const several = columns.length > 1
  return columns.map(({ type }, i) => ({
    ...named[i]!,
    type,
    proof: several ? result && (result.fields?.[i] ?? unproved) : result,
    cursor: isCursor(type)
  }))
}

export const routineCallable = (chosen: Chosen, prefixes: Prefixes, nulls: Nulls | undefined): Callable => {
  const { overloads, routine, tags } = chosen
  const proved = nulls?.ofRoutine(routine.oid)
  const args = argumentsOf(chosen, prefixes, proved?.acceptsNull)
  const outputs = outputsWith(tags, columnsOf(routine, prefixes, proved?.result(args.map(({ nullable }) => nullable))))
  const signature = signatureOf(routine)
  const common = {
    name: {
      section: "routines",
      key: signature,
      module: routine.schema,
      given: tags.name,
      wanted: [wantedName(chosen, prefixes)]
    },
    subject: signature,
    oid: routine.oid,
    source: "Procedure",
    text: overloads.length > 1 ? signature : displayName(routine),
    tags,
    args
  } as const
  const cardinality = tags.cardinality ?? (routine.returnsSet ? "many" : "one")
  if (outputs.length > 1) return { ...common, cardinality, outputs }

  const only = outputs[0]!
  if (only.type.kind === "void") return { ...common, cardinality: "void", outputs: [] }
  if (only.cursor) return { ...common, cardinality: tags.cardinality ?? "many", outputs }
  const nullIsNothing = only.type.kind === "composite" || (cardinality === "option" && !routine.returnsSet)
  return { ...common, cardinality, outputs: [{ ...only, nullable: only.nullable && !nullIsNothing }] }
}
