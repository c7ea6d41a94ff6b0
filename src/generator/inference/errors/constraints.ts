/** The constraints that a statement can violate and whose violation names them: all but `NOT NULL`. */
import * as Effect from "effect/Effect"
import { type ScalarQuery, queryJson } from "../../../internal/catalog/scalarQuery.ts"
import { groupBy } from "../../../internal/core/records.ts"

/** As the server's error names it. */
export interface ConstraintName {
  readonly kind: "unique" | "exclusion" | "check" | "foreign key" | "domain"
  readonly schema: string
  /** Its table or domain. */
  readonly owner: string
  readonly name: string
  /** The plain columns of a key. */
  readonly columns: ReadonlyArray<string>
}

/** No action, restrict, cascade, set null, set default. */
export type KeyAction = "a" | "r" | "c" | "n" | "d"

export interface Reference {
  readonly relation: number
  readonly columns: ReadonlyArray<string>
  readonly onUpdate: KeyAction
  readonly onDelete: KeyAction
}

export interface Constraint {
  /** For the copy that a partition has, the name of the original. Those that share it share this object. */
  readonly root: ConstraintName
  readonly name: string
  /** Its table or domain. */
  readonly on: number
  /** The plain columns of a key. */
  readonly columns: ReadonlyArray<string>
  /** Those of them that must be equal for two rows to collide. */
  readonly equal: ReadonlyArray<string>
  /** The SQL of a check, or of the expressions in a key. */
  readonly expressions: string | null
  /** The SQL of a partial index's condition. */
  readonly predicate: string | null
  /** `NULLS NOT DISTINCT` or `MATCH FULL`: a NULL in the key does not satisfy it. */
  readonly checksNulls: boolean
  readonly deferrable: boolean
  /** `NOT VALID`: rows that were there before may violate it. */
  readonly unchecked: boolean
  readonly references: Reference | null
}

export interface Constraints {
  /** By the oid of their table. */
  readonly ofTable: ReadonlyMap<number, ReadonlyArray<Constraint>>
  readonly ofDomain: ReadonlyMap<number, ReadonlyArray<Constraint>>
  /** Foreign keys, by the oid of the table that they refer to. */
  readonly referringTo: ReadonlyMap<number | undefined, ReadonlyArray<Constraint>>
  /** The SQL of each domain's default. */
  readonly domainDefaults: ReadonlyMap<number, string>
  /** The element type of each array of a user's type. */
  readonly elements: ReadonlyMap<number, number>
}

type Row = Omit<Constraint, "root"> & ConstraintName & { readonly id: string; readonly parent: string | null }

const columnNames = (relation: string, numbers: string, condition = "true"): string => `array(
      select attname from unnest(${numbers}) with ordinality as key (number, i)
      join pg_attribute on attrelid = ${relation} and attnum = number where ${condition} order by i)`

/** `to_jsonb` reads the columns that older servers lack. */
const constraintsSql = `
select json_agg(found order by schema, owner, name) from (
  select case when indisexclusion then 'exclusion' else 'unique' end as kind, n.nspname as schema, t.relname as owner,
    c.relname as name, indrelid::int8 as "on", 'i' || indexrelid::text as id,
    (select 'i' || inhparent::text from pg_inherits where inhrelid = indexrelid) as parent,
    ${columnNames("indrelid", "indkey::int2[]", "i <= indnkeyatts")} as columns,
    ${columnNames(
      "indrelid",
      "indkey::int2[]",
      `i <= indnkeyatts and (not indisexclusion or exists (select from pg_constraint join pg_operator o on o.oid = conexclop[i]
        where conrelid = indrelid and conindid = indexrelid and oprname = '='))`
    )} as equal,
    pg_get_expr(indexprs, indrelid) as expressions, pg_get_expr(indpred, indrelid) as predicate,
    coalesce((to_jsonb(x) -> 'indnullsnotdistinct')::bool, false) as "checksNulls", not indimmediate as deferrable,
    false as unchecked, null::json as references
  from pg_index x join pg_class c on c.oid = indexrelid join pg_class t on t.oid = indrelid
  join pg_namespace n on n.oid = t.relnamespace
  where (indisunique or indisexclusion) and indrelid >= 16384 and t.relkind in ('r', 'p')
  union all
  select case when contypid <> 0 then 'domain' when contype = 'c' then 'check' else 'foreign key' end, n.nspname,
    coalesce(t.relname, d.typname), conname, coalesce(t.oid, d.oid)::int8, 'c' || c.oid::text,
    'c' || case when contype = 'f' then nullif(conparentid, 0) when t.relispartition then (
      select p.oid from pg_inherits join pg_constraint p on p.conrelid = inhparent
      where inhrelid = t.oid and p.conname = c.conname and p.contype = 'c') end::text,
    ${columnNames("conrelid", "conkey", "contype = 'f'")}, '{}', pg_get_expr(conbin, conrelid), null, confmatchtype = 'f',
    condeferrable, not convalidated,
    case when contype = 'f' then json_build_object('relation', confrelid::int8, 'onUpdate', confupdtype,
      'onDelete', confdeltype, 'columns', ${columnNames("confrelid", "confkey")}) end
  from pg_constraint c left join pg_class t on t.oid = conrelid left join pg_type d on d.oid = contypid
  join pg_namespace n on n.oid = connamespace
  where contype in ('c', 'f') and c.oid >= 16384 and to_jsonb(c) -> 'conenforced' is distinct from 'false'
) found`

const domainDefaultsSql = `
select json_agg(json_build_array(oid::int8, pg_get_expr(typdefaultbin, 0))) from pg_type where typdefaultbin is not null`

const elementsSql = `
select json_agg(json_build_array(typarray::int8, oid::int8)) from pg_type where oid >= 16384 and typarray <> 0`

export const loadConstraints = Effect.fnUntraced(function* <E>(
  queryScalar: ScalarQuery<E>
): Effect.fn.Return<Constraints, E> {
  const rows = yield* queryJson<Row, E>(queryScalar, constraintsSql)
  const byId = new Map<string | null, Row>(rows.map((row) => [row.id, row]))
  const rootOf = (row: Row): Row => (byId.has(row.parent) ? rootOf(byId.get(row.parent)!) : row)
  const all = rows.map((row): Constraint => ({ ...row, root: rootOf(row) }))
  const byOwner = (domains: boolean): Constraints["ofTable"] =>
    groupBy(
      all.filter(({ root }) => (root.kind === "domain") === domains),
      ({ on }) => on
    )
  return {
    ofTable: byOwner(false),
    ofDomain: byOwner(true),
    referringTo: groupBy(all, ({ references }) => references?.relation),
    domainDefaults: new Map(yield* queryJson<[number, string], E>(queryScalar, domainDefaultsSql)),
    elements: new Map(yield* queryJson<[number, number], E>(queryScalar, elementsSql))
  }
})
