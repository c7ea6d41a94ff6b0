/** All that the generator knows of a database, as plain data. */
import * as Effect from "effect/Effect"
import { type ScalarQuery, queryJson } from "../internal/catalog/scalarQuery.ts"
import { loadRegistry, type Registry } from "../internal/catalog/registry.ts"
import { loadSchemas, type Routine } from "../internal/catalog/routines.ts"
import { formatList } from "../internal/text/literals.ts"
import { suggest } from "../internal/text/names.ts"
import { type Catalog, loadCatalog } from "./catalog/catalog.ts"
import { failure, type GeneratorError } from "./failure.ts"
import { type Constraints, loadConstraints } from "./inference/errors/constraints.ts"
import { type Attached, loadAttached } from "./inference/errors/triggers.ts"
import { loadParser, type Parser } from "./parsing/parser.ts"

export interface DefinedParameter {
  readonly name: string | null
  readonly type: number
  /** In, out, both, variadic, or a column of `RETURNS TABLE`. */
  readonly mode: "i" | "o" | "b" | "v" | "t"
  /** The SQL of its default. */
  readonly default: string | null
}

/** What generating needs of a routine beyond what calling it does. */
export interface Definition {
  readonly oid: number
  readonly schema: string
  readonly name: string
  readonly signature: string
  readonly language: string
  readonly kind: Routine["kind"]
  /** Its body. Empty unless it is SQL or PL/pgSQL. */
  readonly source: string
  readonly parameters: ReadonlyArray<DefinedParameter>
  readonly returns: number
  readonly returnsSet: boolean
  readonly strict: boolean
  readonly comment: string | null
  readonly extension: string | null
  /** Its own `search_path`, if it sets one. */
  readonly searchPath: string | null
  readonly minArguments: number
  /** `null` if it is variadic. */
  readonly maxArguments: number | null
}

export const isInput = ({ mode }: DefinedParameter): boolean => "ibv".includes(mode)

export const takes = ({ maxArguments, minArguments }: Definition, argumentCount: number): boolean =>
  argumentCount >= minArguments && argumentCount <= (maxArguments ?? Infinity)

export type Access = "read" | "insert" | "update" | "delete" | "truncate"

/** Doing `access` to a relation or domain runs the routine `target`, or does `targetAccess` to the object `target`. */
export interface Consequence {
  readonly oid: number
  readonly schema: string
  readonly name: string
  readonly access: Access
  readonly target: number
  readonly targetAccess: Access | null
}

export interface Snapshot {
  readonly routines: ReadonlyArray<Routine>
  readonly definitions: ReadonlyMap<number, Definition>
  readonly consequences: ReadonlyArray<Consequence>
  readonly registry: Registry
  readonly catalog: Catalog
  readonly constraints: Constraints
  readonly attached: Attached
  readonly parser: Parser
}

const definitionsSql = `
select json_agg(found) from (
  select p.oid::int8, n.nspname as schema, p.proname as name, p.oid::regprocedure::text as signature, l.lanname as language,
    case p.prokind when 'p' then 'procedure' when 'a' then 'aggregate' when 'w' then 'window' else 'function' end as kind,
    case when l.lanname in ('sql', 'plpgsql') then coalesce(pg_get_function_sqlbody(p.oid), p.prosrc) else '' end as source,
    array(
      select json_build_object('name', nullif(p.proargnames[i], ''), 'type', type::int8, 'mode', coalesce(p.proargmodes[i], 'i'),
        'default', case when p.pronargdefaults > 0 then pg_get_function_arg_default(p.oid, i::int) end)
      from unnest(coalesce(p.proallargtypes, p.proargtypes::oid[])) with ordinality as parameter (type, i) order by i
    ) as parameters,
    p.prorettype::int8 as returns, p.proretset as "returnsSet", p.proisstrict as strict,
    (select description from pg_description where objoid = p.oid and classoid = 'pg_proc'::regclass) as comment,
    (select extname from pg_depend d join pg_extension e on e.oid = d.refobjid
      where d.classid = 'pg_proc'::regclass and d.objid = p.oid and d.deptype = 'e') as extension,
    (select substr(setting, 13) from unnest(p.proconfig) setting where starts_with(setting, 'search_path=')) as "searchPath",
    p.pronargs - p.pronargdefaults as "minArguments",
    case when p.provariadic = 0 then coalesce(cardinality(p.proallargtypes), p.pronargs) end as "maxArguments"
  from pg_proc p join pg_namespace n on n.oid = p.pronamespace join pg_language l on l.oid = p.prolang
  where n.nspname = any($1::name[]) or n.nspname !~ '^(pg_|information_schema$)'
) found`

const consequencesSql = `
with accesses (access, trigger_bit) as (values ('read', 0), ('insert', 4), ('delete', 8), ('update', 16), ('truncate', 32)),
uses (class, object, target_class, target) as (
  select classid, objid, refclassid, refobjid from pg_depend
  where refclassid in ('pg_proc'::regclass, 'pg_class'::regclass) and objid >= 16384 and refobjid >= 16384
),
edges (source, access, target, target_access) as (
  select tgrelid, access, tgfoid, null from pg_trigger join accesses on tgtype & trigger_bit <> 0 where not tgisinternal
  -- Children and partitions. An update may move a row from one partition to another.
  union select inhparent, access, inhrelid, access from pg_inherits, accesses
  union select inhparent, 'update', inhrelid, access from pg_inherits join pg_partitioned_table on partrelid = inhparent, accesses
    where access in ('insert', 'delete')
  -- Foreign keys that cascade.
  union select confrelid, 'delete', conrelid, case confdeltype when 'c' then 'delete' else 'update' end
    from pg_constraint where confdeltype in ('c', 'n', 'd')
  union select confrelid, 'update', conrelid, 'update' from pg_constraint where confupdtype in ('c', 'n', 'd')
  union select confrelid, 'truncate', conrelid, 'truncate' from pg_constraint where contype = 'f'
  -- A view passes on what is done to it, and any other rule may do anything.
  union select ev_class, a.access, target, case when target_class = 'pg_class'::regclass then b.access end
    from pg_rewrite r join uses on class = 'pg_rewrite'::regclass and object = r.oid and target <> ev_class,
      accesses a, accesses b
    where case ev_type when '1' then a.access = b.access else a.access <> 'read' end
  union select polrelid, 'read', target, null
    from pg_policy p join uses on class = 'pg_policy'::regclass and object = p.oid and target_class = 'pg_proc'::regclass
  -- Checks, defaults and domains.
  union select case when contypid = 0 then conrelid else contypid end, access, target, null
    from pg_constraint c join uses on class = 'pg_constraint'::regclass and object = c.oid and target_class = 'pg_proc'::regclass
    join accesses on case when contypid = 0 then access in ('insert', 'update') else access = 'read' end
  union select adrelid, 'insert', target, null
    from pg_attrdef d join uses on class = 'pg_attrdef'::regclass and object = d.oid and target_class = 'pg_proc'::regclass
  union select attrelid, access, atttypid, 'read' from pg_attribute join pg_type t on t.oid = atttypid, accesses
    where typtype = 'd' and t.oid >= 16384 and access in ('insert', 'update')
  union select oid, 'read', typbasetype, 'read' from pg_type where typbasetype >= 16384
)
select json_agg(json_build_object('oid', source::int8, 'schema', n.nspname, 'name', coalesce(c.relname, t.typname),
  'access', access, 'target', target::int8, 'targetAccess', target_access))
from edges left join pg_class c on c.oid = source left join pg_type t on t.oid = source and c.oid is null
join pg_namespace n on n.oid = coalesce(c.relnamespace, t.typnamespace)`

/** The same few queries however large the database is. They expect a `search_path` of `pg_catalog` alone. */
export const takeSnapshot = Effect.fnUntraced(function* <E>(
  queryScalar: ScalarQuery<E>,
  schemas: ReadonlyArray<string>
): Effect.fn.Return<Snapshot, E | GeneratorError> {
  const existing = yield* queryJson<string, E>(queryScalar, "select json_agg(nspname) from pg_namespace")
  const missing = schemas.find((schema) => !existing.includes(schema))
  if (missing !== undefined) {
    return yield* failure(`there is no schema "${missing}".${suggest(missing, existing)}`)
  }
  const definitions = yield* queryJson<Definition, E>(queryScalar, definitionsSql, [formatList(schemas)])
  return {
    routines: yield* loadSchemas(queryScalar, schemas),
    definitions: new Map(definitions.map((definition) => [definition.oid, definition])),
    consequences: yield* queryJson<Consequence, E>(queryScalar, consequencesSql),
    registry: yield* loadRegistry(queryScalar),
    catalog: yield* loadCatalog(queryScalar),
    constraints: yield* loadConstraints(queryScalar),
    attached: yield* loadAttached(queryScalar),
    parser: yield* loadParser
  }
})
