/** Which table and constraint each partition's are part of. The server reports a violation by the partition's own names. */
import * as Effect from "effect/Effect"
import { groupBy } from "../core/records.ts"
import { type ScalarQuery, queryJson } from "./scalarQuery.ts"

export interface TableConstraint {
  readonly schema: string | undefined
  readonly table: string
  readonly constraint: string
}

type Names = readonly [schema: string | undefined, table: string, constraint: string | null]

/** Without constraints it links two tables, whose checks have the same names. */
interface Link {
  readonly child: Names
  readonly parent: Names
}

export type Partitions = ReadonlyMap<string, ReadonlyArray<Link>>

/** A foreign key to a partitioned table has a child for each partition, on its own table. */
const linksSql = `
select json_agg(json_build_object(
  'child', json_build_array(cn.nspname, c.relname, child_constraint),
  'parent', json_build_array(pn.nspname, p.relname, parent_constraint)))
from (
  select inhrelid, null::name, inhparent, null::name from pg_catalog.pg_inherits
  union all
  select ci.indrelid, c.relname, pi.indrelid, p.relname
  from pg_catalog.pg_inherits
  join pg_catalog.pg_index ci on ci.indexrelid = inhrelid and (ci.indisunique or ci.indisexclusion)
  join pg_catalog.pg_index pi on pi.indexrelid = inhparent
  join pg_catalog.pg_class c on c.oid = inhrelid
  join pg_catalog.pg_class p on p.oid = inhparent
  union all
  select c.conrelid, c.conname, p.conrelid, p.conname
  from pg_catalog.pg_constraint c join pg_catalog.pg_constraint p on p.oid = c.conparentid
  where c.contype = 'f'
) links (child, child_constraint, parent, parent_constraint)
join pg_catalog.pg_class c on c.oid = child and c.relkind in ('r', 'p', 'f')
join pg_catalog.pg_class p on p.oid = parent
join pg_catalog.pg_namespace cn on cn.oid = c.relnamespace
join pg_catalog.pg_namespace pn on pn.oid = p.relnamespace`

export const loadPartitions = <E>(queryScalar: ScalarQuery<E>): Effect.Effect<Partitions, E> =>
  Effect.map(queryJson<Link, E>(queryScalar, linksSql), (links) => groupBy(links, ({ child }) => JSON.stringify(child)))

/** Nearest first. */
export const parentsIn = (
  partitions: Partitions,
  { constraint, schema, table }: TableConstraint
): ReadonlyArray<TableConstraint> => {
  const linksOf = (name: string | null): ReadonlyArray<Link> | undefined =>
    partitions.get(JSON.stringify([schema, table, name]))
  return (linksOf(constraint) ?? linksOf(null) ?? []).flatMap(({ parent: [schema, table, name] }) => {
    const parent = { schema, table, constraint: name ?? constraint }
    return [parent, ...parentsIn(partitions, parent)]
  })
}
