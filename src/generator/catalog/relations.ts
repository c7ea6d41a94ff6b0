/** Every table, view and composite type of a database, with its columns. */
import type * as Effect from "effect/Effect"
import { type ScalarQuery, queryJson } from "../../internal/catalog/scalarQuery.ts"

export interface RelationColumn {
  /** `attnum`, which has gaps where columns were dropped. */
  readonly number: number
  readonly name: string
  readonly type: number
  /** As declared. */
  readonly notNull: boolean
  /** Declared `NOT NULL`, but `NOT VALID`: older rows may hold NULL. */
  readonly unchecked: boolean
  readonly identity: boolean
  readonly generated: boolean
  /** The SQL of its default, or of its expression if it is generated. */
  readonly default: string | null
  readonly comment: string | null
}

/** The table fills it: an identity, a serial or a generated column. A row that is sent may leave it out. */
export const isAutomatic = ({ default: fallback, generated, identity }: RelationColumn): boolean =>
  identity || generated || /^nextval\('(?:[^']|'')*'::regclass\)$/.test(fallback ?? "")

export interface Relation {
  readonly oid: number
  readonly schema: string
  readonly name: string
  readonly kind: "table" | "partitioned" | "foreign" | "view" | "materialized" | "composite"
  readonly rowType: number
  readonly columns: ReadonlyArray<RelationColumn>
  /** The query of a user's view, with every name outside `pg_catalog` qualified. */
  readonly definition: string | null
  /** The tables that inherit directly from it, or its partitions. */
  readonly children: ReadonlyArray<number>
  /** The conditions of its valid `CHECK` constraints that test for NULL. */
  readonly nullChecks: ReadonlyArray<string>
  /** A rule rewrites its `INSERT`, `UPDATE` or `DELETE`. */
  readonly hasRules: boolean
  /** The functions of its `BEFORE INSERT … FOR EACH ROW` triggers, which may change a row or skip it. */
  readonly beforeInsert: ReadonlyArray<number>
  readonly beforeUpdate: ReadonlyArray<number>
  readonly comment: string | null
  readonly extension: string | null
}

const relationsSql = `
select json_agg(found) from (
  select c.oid::int8, n.nspname as schema, c.relname as name, c.reltype::int8 as "rowType",
    case c.relkind when 'r' then 'table' when 'p' then 'partitioned' when 'f' then 'foreign' when 'v' then 'view'
      when 'm' then 'materialized' else 'composite' end as kind,
    array(
      select json_build_object('number', attnum, 'name', attname, 'type', atttypid::int8, 'notNull', attnotnull,
        'unchecked', attnotnull and (attrelid, attnum) in
          (select conrelid, conkey[1] from pg_constraint where contype = 'n' and not convalidated),
        'identity', attidentity <> '', 'generated', attgenerated <> '',
        'default', case when atthasdef then
          (select pg_get_expr(adbin, adrelid) from pg_attrdef where adrelid = attrelid and adnum = attnum) end,
        'comment', (select description from pg_description
          where objoid = attrelid and classoid = 'pg_class'::regclass and objsubid = attnum))
      from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped order by attnum
    ) as columns,
    case when c.relkind in ('v', 'm') and n.nspname !~ '^(pg_|information_schema$)' then pg_get_viewdef(c.oid) end
      as definition,
    array(select inhrelid::int8 from pg_inherits where inhparent = c.oid order by 1) as children,
    array(select pg_get_expr(conbin, conrelid) from pg_constraint
      where conrelid = c.oid and contype = 'c' and convalidated and conbin::text like '%NULLTEST%') as "nullChecks",
    exists (select from pg_rewrite where ev_class = c.oid and ev_type <> '1') as "hasRules",
    array(select tgfoid::int8 from pg_trigger where tgrelid = c.oid and tgtype & 7 = 7 order by tgname) as "beforeInsert",
    array(select tgfoid::int8 from pg_trigger where tgrelid = c.oid and tgtype & 19 = 19 order by tgname) as "beforeUpdate",
    (select description from pg_description where objoid = c.oid and classoid = 'pg_class'::regclass and objsubid = 0)
      as comment,
    (select extname from pg_depend d join pg_extension e on e.oid = d.refobjid
      where d.classid = 'pg_class'::regclass and d.objid = c.oid and d.deptype = 'e') as extension
  from pg_class c join pg_namespace n on n.oid = c.relnamespace
  where c.relkind in ('r', 'p', 'f', 'v', 'm', 'c') and c.relpersistence <> 't'
  order by n.nspname, c.relname
) found`

export const loadRelations = <E>(queryScalar: ScalarQuery<E>): Effect.Effect<ReadonlyArray<Relation>, E> =>
  queryJson(queryScalar, relationsSql)
