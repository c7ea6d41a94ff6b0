/** Suggests a name for a routine or relation that does not exist. */
import * as Effect from "effect/Effect"
import { displayName, type QualifiedName } from "../text/identifiers.ts"
import { suggest } from "../text/names.ts"
import { type ScalarQuery, queryJson } from "./scalarQuery.ts"

const nearSql = (catalog: string, prefix: string, condition: string): string => `
select json_agg(distinct array[n.nspname, ${prefix}name])
from pg_catalog.${catalog} join pg_catalog.pg_namespace n on n.oid = ${prefix}namespace
where ${condition} and abs(length(${prefix}name) - length($1::text)) <= 8
  and (n.nspname = $2::name or n.nspname not in ('pg_catalog', 'information_schema'))`

/** " Did you mean …?" for a routine or relation that does not exist, or nothing. */
export const suggestNear = <E>(
  queryScalar: ScalarQuery<E>,
  what: "routine" | "relation",
  name: QualifiedName
): Effect.Effect<string, E> => {
  const sql =
    what === "routine"
      ? nearSql("pg_proc", "pro", "true")
      : nearSql("pg_class", "rel", "relkind in ('r','v','m','f','p')")
  return Effect.map(queryJson<[string, string], E>(queryScalar, sql, [name.name, name.schema ?? null]), (found) =>
    suggest(
      name.name,
      found.map(([schema, near]) => [near, displayName({ schema, name: near })])
    )
  )
}
