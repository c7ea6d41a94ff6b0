/** The exceptions that are registered in the `exceptable` schema. */
import * as Effect from "effect/Effect"
import { type ScalarQuery, queryJson } from "./scalarQuery.ts"

export interface RegisteredException {
  readonly name: string
  readonly description: string | null
  readonly parent: string | null
  /** The original Exceptable has no such column. */
  readonly sqlstate?: string | null
}

export type Registry = ReadonlyMap<string, RegisteredException>

/** Asked first, because reading a table that is missing or forbidden would abort the caller's transaction. */
const readableSql = `
select has_schema_privilege(n.oid, 'USAGE') and has_table_privilege(c.oid, 'SELECT')
from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = c.relnamespace
where n.nspname = 'exceptable' and c.relname = 'exceptions'`

/** Empty where Exceptable is not installed. */
export const loadRegistry = Effect.fnUntraced(function* <E>(
  queryScalar: ScalarQuery<E>
): Effect.fn.Return<Registry, E> {
  if ((yield* queryScalar(readableSql, [])) !== "t") return new Map()
  const rows = yield* queryJson<RegisteredException, E>(queryScalar, "select json_agg(e) from exceptable.exceptions e")
  return new Map(rows.map((row) => [row.name, row]))
})

/** Nearest first. The original Exceptable allows cycles. */
export const ancestorsIn = (registry: Registry, name: string): ReadonlyArray<string> => {
  const line = new Set([name])
  for (const member of line) line.add(registry.get(member)?.parent ?? name)
  return [...line].slice(1)
}
