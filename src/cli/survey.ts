/** What `init` learns of a project's habits from its loaded migrations. */
import * as Effect from "effect/Effect"
import { queryJson } from "../internal/catalog/scalarQuery.ts"
import { scalarQueryOnClient } from "../internal/connection/layers.ts"
import type { Failure } from "../internal/core/failure.ts"
import { formatList } from "../internal/text/literals.ts"
import type { Opened } from "./database.ts"

type Names = Effect.Effect<ReadonlyArray<string>, Failure>

const namesOf = ({ services }: Opened, sql: string, names: ReadonlyArray<string>): Names =>
  Effect.flatMap(scalarQueryOnClient, (queryScalar) =>
    queryJson<string, Failure>(queryScalar, sql, [formatList(names)])
  ).pipe(Effect.provide(services))

const viewsSql = `
select json_agg(distinct nspname) from pg_class c join pg_namespace n on n.oid = relnamespace
where relkind in ('v', 'm') and nspname !~ '^(pg_|information_schema$|exceptable$)' and nspname <> all($1::name[])
  and not exists (select from pg_depend where classid = 'pg_class'::regclass and objid = c.oid and deptype = 'e')`

export const schemasWithViews = (opened: Required<Opened>): Names => namesOf(opened, viewsSql, opened.report.standIns)

/** `input_file` may be meant as it stands, so a prefix counts only if it is on many different names. */
const prefixesSql = `
with names as (
  select distinct name from pg_proc p join pg_namespace n on n.oid = pronamespace, unnest(proargnames) name
  where nspname = any($1::name[]) and name <> ''
    and not exists (select from pg_depend where classid = 'pg_proc'::regclass and objid = p.oid and deptype = 'e')
)
select json_agg(prefix order by prefix) from (
  select prefix from names, substring(name from '^(?:[aiov]|io|p[io]|arg|par|param|input|out|inout)_') prefix
  where prefix is not null group by prefix having count(*) >= greatest(4, (select count(*) from names) / 10)
) habits`

/** The prefixes that the project puts on its parameters, beyond the usual three. */
export const ownPrefixes = (opened: Opened, schemas: ReadonlyArray<string>): Names =>
  namesOf(opened, prefixesSql, schemas)
