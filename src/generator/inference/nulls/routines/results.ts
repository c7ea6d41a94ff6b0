/** A routine's inputs and its result, in the shape that its signature gives them. */
import { isAutomatic } from "../../../catalog/relations.ts"
import type { Definition } from "../../../snapshot.ts"
import type { Rows, World } from "../scope.ts"
import { taggedColumns } from "../tagged.ts"
import { type Field, isPlain, make, unknown, type Value } from "../values/value.ts"
import { outputsOf } from "./parameters.ts"

/** For each column, whether a valid row has it: its table requires it and cannot fill it in, so its model demands it. */
export const requiredColumns = (type: number, { types }: World): ReadonlyArray<boolean> => {
  const relation = types.relationOf(type)
  const tagged = relation ? taggedColumns(relation) : []
  return (relation?.columns ?? []).map(
    (column, i) =>
      column.notNull && !isAutomatic(column) && !tagged.includes(i) && !types.isBuiltin(column.type, "json", "jsonb")
  )
}

/** Input number `index`. */
export const inputValue = (index: number, type: number, world: World): Value => {
  const { types } = world
  const required = requiredColumns(type, world)
  const fields = types
    .attributesOf(type)
    ?.map(({ name }, i) => ({ name, value: make(required[i] ? [~index] : undefined) }))
  const value = { self: index, needs: [index], implies: [], kind: types.kindOf(type), fields, origins: [index] }
  return types.typed(value, type)
}

/** With one output, it is the result. With several, the result is a row of them. */
export const asResult = (value: Value, routine: Definition, { types }: World): Value => {
  const outputs = outputsOf(routine)
  const columns = outputs.map(({ name, type }, i) => ({ name: name ?? `column${i + 1}`, type }))
  const result =
    outputs.length > 1 ? types.toRow(value, columns) : types.convert(value, outputs[0]?.type ?? routine.returns)
  // A set stores a NULL row as a row of NULLs.
  return routine.returnsSet && result.fields ? { ...result, hollow: true } : result
}

const rowOf = (columns: ReadonlyArray<Field> | undefined): Value =>
  columns ? make([], { fields: columns }) : unknown()

/** What one row of a query makes as a result. In SQL, but not in PL/pgSQL, a lone column may be the whole of a row. */
export const resultOfRow = ({ columns }: Rows, routine: Definition, world: World): Value => {
  const outputs = outputsOf(routine)
  const type = outputs.length === 1 ? outputs[0]!.type : routine.returns
  const width = outputs.length > 1 ? outputs.length : world.types.attributesOf(type)?.length
  const value = columns?.length === 1 ? columns[0]!.value : undefined
  if (value === undefined && (width || world.types.isBuiltin(type, "record")))
    return asResult(rowOf(columns), routine, world)
  // Whether a lone column of a pseudo-type is the row or its one field is known only to the server.
  const isPseudo = width === undefined && world.catalog.types.get(type)?.pseudo
  if (value === undefined || isPseudo) return value?.form === "never" ? value : asResult(unknown(), routine, world)
  if (width === undefined) return asResult(value, routine, world)
  if (width === 1)
    return asResult(isPlain(value.kind) && value.kind !== "literal" ? rowOf(columns) : unknown(), routine, world)
  return asResult(routine.language === "sql" ? value : unknown(), routine, world)
}
