/** The names of all types, and just enough of each to tell what a value of it holds. */
import type * as Effect from "effect/Effect"
import { type ScalarQuery, queryJson } from "../../internal/catalog/scalarQuery.ts"

export interface TypeEntry {
  readonly oid: number
  readonly schema: string
  readonly name: string
  /** For a domain, the type that it is declared over. Otherwise 0. */
  readonly base: number
  /** For a composite type, its relation. Otherwise 0. */
  readonly relation: number
  /** The type of its arrays, or 0. */
  readonly array: number
  /** For an array, the type of its elements. Otherwise 0. */
  readonly element: number
  /** A range or a multirange. */
  readonly range: boolean
  readonly pseudo: boolean
  /** A domain that is itself declared `NOT NULL`. */
  readonly notNull: boolean
}

const typesSql = `
select json_agg(found) from (
  select t.oid::int8, n.nspname as schema, t.typname as name, t.typbasetype::int8 as base, t.typrelid::int8 as relation,
    t.typarray::int8 as array, t.typtype = 'p' as pseudo, t.typnotnull as "notNull",
    case when t.typlen = -1 then t.typelem::int8 else 0 end as element, t.typtype in ('r', 'm') as range
  from pg_type t join pg_namespace n on n.oid = t.typnamespace
  where n.nspname !~ '^pg_(toast|temp_)'
) found`

export const loadTypeEntries = <E>(queryScalar: ScalarQuery<E>): Effect.Effect<ReadonlyArray<TypeEntry>, E> =>
  queryJson(queryScalar, typesSql)
