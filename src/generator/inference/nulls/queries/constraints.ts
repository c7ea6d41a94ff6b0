/** The columns of a table that no stored row has NULL in. */
import type { Node } from "libpg-query"
import { familyOf } from "../../../catalog/catalog.ts"
import type { Relation } from "../../../catalog/relations.ts"
import { namesOf } from "../../../parsing/nodes.ts"
import { type Analysis, evaluate } from "../scope.ts"
import { taggedColumns } from "../tagged.ts"
import { holds, noFacts, type Value } from "../values/value.ts"

/** A foreign table does not enforce its constraints. */
export const isTable = ({ kind }: Relation): boolean => kind === "table" || kind === "partitioned"

/** Those that a `CHECK` requires by `IS NOT NULL`, alone or with `AND`. */
const requiredBy = (check: Node): ReadonlyArray<string> => {
  if ("BoolExpr" in check && check.BoolExpr.boolop === "AND_EXPR")
    return (check.BoolExpr.args ?? []).flatMap(requiredBy)
  const tested = "NullTest" in check && check.NullTest.nulltesttype === "IS_NOT_NULL" ? check.NullTest.arg : undefined
  return tested && "ColumnRef" in tested ? namesOf(tested.ColumnRef.fields) : []
}

const ownColumns = (table: Relation, analysis: Analysis): ReadonlySet<string> => {
  const { parser, types } = analysis
  const names = new Set([
    ...table.columns.flatMap(({ name, notNull, unchecked }) => (notNull && !unchecked ? name : [])),
    ...table.nullChecks.flatMap((sql) => parser.expressions(sql) ?? []).flatMap(requiredBy)
  ])
  const read = ([name]: ReadonlyArray<string>): Value =>
    types.make(table.columns.find((column) => column.name === name)?.type, names.has(name ?? ""))
  // A routine may have been replaced since a generated value was stored.
  const inTable: Analysis = { ...analysis, path: ["pg_catalog"], stale: true }
  for (const { default: sql, generated, name, type } of table.columns) {
    const [node] = (generated && sql && parser.expressions(sql)) || []
    const value = node && evaluate(node, { analysis: inTable, known: noFacts, variables: { read, winner: undefined } })
    if (value && holds(types.convert(value, type), noFacts)) names.add(name)
  }
  for (const position of taggedColumns(table)) names.delete(table.columns[position]!.name)
  return names
}

const found = new WeakMap<Relation, ReadonlySet<string>>()

/** A child may lack its parent's constraint. */
export const neverNullColumns = (table: Relation, analysis: Analysis): ReadonlySet<string> => {
  if (!found.has(table)) {
    const family = familyOf(analysis.catalog, table)
    const sets = family.every(isTable) ? family.map((member) => ownColumns(member, analysis)) : []
    found.set(table, new Set([...(sets[0] ?? [])].filter((name) => sets.every((set) => set.has(name)))))
  }
  return found.get(table)!
}
