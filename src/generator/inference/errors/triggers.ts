/** The code that a statement on a relation sets off: triggers, rules and policies. */
import * as Effect from "effect/Effect"
import { type ScalarQuery, queryJson } from "../../../internal/catalog/scalarQuery.ts"
import { groupBy } from "../../../internal/core/records.ts"

export type Operation = "insert" | "update" | "delete" | "truncate"

export interface Trigger {
  readonly relation: number
  readonly routine: number
  readonly routineName: string
  readonly operations: ReadonlyArray<Operation>
  readonly timing: "before" | "after" | "instead"
  readonly forEachRow: boolean
  readonly deferrable: boolean
  /** Its `CREATE TRIGGER`, the only form in which the catalog gives its condition. */
  readonly source: string
}

export interface Rule {
  readonly relation: number
  readonly operation: Operation
  /** The statement itself is never run. */
  readonly replaces: boolean
  /** Its `CREATE RULE`. */
  readonly source: string
}

export interface Policy {
  readonly relation: number
  readonly operation: Operation | "select" | "all"
  /** The SQL of its conditions, as a list. */
  readonly conditions: string
}

/** Each by the oid of its relation. */
export interface Attached {
  readonly triggers: ReadonlyMap<number, ReadonlyArray<Trigger>>
  /** These alone by the oid of their function. */
  readonly triggersRunning: ReadonlyMap<number, ReadonlyArray<Trigger>>
  readonly rules: ReadonlyMap<number, ReadonlyArray<Rule>>
  readonly policies: ReadonlyMap<number, ReadonlyArray<Policy>>
  /** The columns that choose a row's partition. `null` stands for an expression. */
  readonly partitionKeys: ReadonlyMap<number, ReadonlyArray<string | null>>
}

/** In PostgreSQL 14 a partition's copy of a trigger is internal, like the triggers of a foreign key. */
const triggersSql = `
select json_agg(found) from (
  select tgrelid::int8 as relation, tgfoid::int8 as routine,
    (select proname from pg_proc where oid = tgfoid) as "routineName",
    array(select operation from (values ('insert', 4), ('delete', 8), ('update', 16), ('truncate', 32)) bits (operation, mask)
      where tgtype & mask <> 0) as operations,
    case when tgtype & 2 <> 0 then 'before' when tgtype & 64 <> 0 then 'instead' else 'after' end as timing,
    tgtype & 1 <> 0 as "forEachRow", tgdeferrable as deferrable, pg_get_triggerdef(t.oid) as source
  from pg_trigger t
  where (not tgisinternal or (tgparentid <> 0 and tgfoid >= 16384)) and tgenabled in ('O', 'A')
) found`

const rulesSql = `
select json_agg(json_build_object('relation', ev_class::int8, 'replaces', is_instead and ev_qual::text = '<>',
  'operation', case ev_type when '2' then 'update' when '3' then 'insert' else 'delete' end, 'source', pg_get_ruledef(oid)))
from pg_rewrite where ev_type <> '1' and oid >= 16384 and ev_enabled in ('O', 'A')`

const policiesSql = `
select json_agg(json_build_object('relation', polrelid::int8,
  'operation', case polcmd when 'r' then 'select' when 'a' then 'insert' when 'w' then 'update' when 'd' then 'delete' else 'all' end,
  'conditions', concat_ws(', ', pg_get_expr(polqual, polrelid), pg_get_expr(polwithcheck, polrelid))))
from pg_policy join pg_class c on c.oid = polrelid where relrowsecurity`

const partitionKeysSql = `
select json_agg(json_build_array(partrelid::int8, array(
  select attname from unnest(partattrs::int2[]) number left join pg_attribute on attrelid = partrelid and attnum = number)))
from pg_partitioned_table`

export const loadAttached = Effect.fnUntraced(function* <E>(
  queryScalar: ScalarQuery<E>
): Effect.fn.Return<Attached, E> {
  const byRelation = <A extends { readonly relation: number }>(sql: string): Effect.Effect<Map<number, Array<A>>, E> =>
    Effect.map(queryJson<A, E>(queryScalar, sql), (rows) => groupBy(rows, ({ relation }) => relation))
  const triggers = yield* byRelation<Trigger>(triggersSql)
  return {
    triggers,
    triggersRunning: groupBy([...triggers.values()].flat(), ({ routine }) => routine),
    rules: yield* byRelation<Rule>(rulesSql),
    policies: yield* byRelation<Policy>(policiesSql),
    partitionKeys: new Map(yield* queryJson<[number, Array<string | null>], E>(queryScalar, partitionKeysSql))
  }
})
