/** Decides whether what was skipped for an extension could make generated code wrong. */
import { refuse } from "../../internal/core/refusal.ts"
import { groupBy } from "../../internal/core/records.ts"
import { showPlace } from "../report.ts"
import { describeMissing } from "../standIns/extensions.ts"
import type { Load } from "./load.ts"
import { storedSettings } from "./session.ts"

/** What is to be generated. */
export interface Wanted {
  readonly schemas?: ReadonlyArray<string> | undefined
  readonly relations?: "views" | "all" | undefined
}

/** Each routine, relation and type, with text that names all that using it may involve. */
const objectsSql = `
select n.nspname, name, kind, text from (
  select pronamespace, proname, 'routine', pg_get_functiondef(oid), oid from pg_proc
  where prokind in ('f', 'p') and prorettype <> 'trigger'::regtype
  union all select pronamespace, proname, 'trigger', prosrc, oid from pg_proc where prorettype = 'trigger'::regtype
  union all select relnamespace, relname, case when relkind in ('v', 'm') then 'view' when relkind = 'c' then 'type' else 'table' end,
    concat_ws(' ', pg_get_viewdef(c.oid),
      (select string_agg(atttypid::regtype::text, ' ') from pg_attribute where attrelid = c.oid and attnum > 0),
      (select string_agg(tgfoid::regproc::text, ' ') from pg_trigger where tgrelid = c.oid and not tgisinternal),
      (select string_agg(conrelid::regclass::text, ' ') from pg_constraint where confrelid = c.oid),
      (select string_agg(inhrelid::regclass::text, ' ') from pg_inherits where inhparent = c.oid)), c.oid
  from pg_class c where relkind in ('r', 'p', 'f', 'v', 'm', 'c')
) objects (namespace, name, kind, text, oid) join pg_namespace n on n.oid = namespace
where objects.oid >= 16384 and not exists (select from pg_depend where objid = objects.oid and deptype = 'e')`

const isGenerated = ({ relations, schemas = [] }: Wanted, schema: string | undefined, kind: string): boolean =>
  schemas.includes(schema ?? "") &&
  (["function", "procedure", "routine"].includes(kind) ||
    (kind === "view" && relations !== undefined) ||
    (kind === "table" && relations === "all"))

/** Names are followed as words, so that this errs on the side of refusing. */
export const checkLosses = async ({ losses, session }: Load, wanted: Wanted): Promise<void> => {
  if (losses.length === 0) return
  const { rows } = await session.query(objectsSql)
  const byName = groupBy(rows, ([, name]) => name!.toLowerCase())
  const reached = new Set(
    rows.filter(([schema, , kind]) => isGenerated(wanted, schema!, kind!)).map(([, name]) => name!.toLowerCase())
  )
  for (const name of reached) {
    for (const [, , , text] of byName.get(name) ?? []) {
      for (const [word, quoted] of text!.toLowerCase().matchAll(/"([^"\n]+)"|[\w$\u0080-\uffff]+/g)) {
        reached.add(quoted ?? word)
      }
    }
  }
  const searched = ["public", ...(wanted.schemas ?? []), (await storedSettings(session)).search_path ?? ""]
  const isInReach = (schema = "public"): boolean =>
    reached.has(schema.toLowerCase()) || searched.some((path) => path.includes(schema))
  const loss = losses.find(
    ({ kind, name, schema, verb }) =>
      (reached.has(name.toLowerCase()) && isInReach(schema)) || (verb === "create" && isGenerated(wanted, schema, kind))
  )
  if (loss === undefined) return
  refuse(
    `${showPlace(loss.place)}: ${loss.name} needs ${describeMissing(loss.extension)}, which PGlite lacks, and the ` +
      "generated code would be wrong without it. Generate from a server that has it, with --dsn"
  )
}
