/** The rows that tables and views hold. */
import type { RangeVar } from "libpg-query"
import type { Relation } from "../../../catalog/relations.ts"
import type { Analysis } from "../scope.ts"
import { detach, mergeAll } from "../values/merging.ts"
import { make, type Value } from "../values/value.ts"
import { neverNullColumns } from "./constraints.ts"

/** Every relation that the name may mean. None if it may mean one that is not in the catalog. */
export const relationsOf = ({ relname = "", schemaname }: RangeVar, analysis: Analysis): ReadonlyArray<Relation> =>
  schemaname === undefined && analysis.temporary.has(relname)
    ? []
    : analysis.catalog.relationsNamed({ schema: schemaname, name: relname }, analysis.path)

const rowOf = (relation: Relation, analysis: Analysis): Value => {
  if (relation.definition !== null && !analysis.stale)
    return { ...detach(analysis.summaryOf(relation).result), form: undefined }
  const neverNull = analysis.stale ? undefined : neverNullColumns(relation, analysis)
  const fields = relation.columns.map(({ name, type }) => ({
    name,
    value: analysis.types.make(type, neverNull?.has(name) ?? false)
  }))
  return make([], { fields })
}

/** Any row of any of these relations. */
export const storedRow = (relations: ReadonlyArray<Relation>, analysis: Analysis): Value => {
  const rows = relations.map((relation) => rowOf(relation, analysis))
  return rows.length === 0 ? make([]) : rows.length === 1 ? rows[0]! : mergeAll(rows)
}
