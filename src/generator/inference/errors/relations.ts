/** What reading or writing a relation can fail with, through its views, rules, policies, children and triggers. */
import type { SelectStmt } from "libpg-query"
import { familyOf } from "../../catalog/catalog.ts"
import type { Relation } from "../../catalog/relations.ts"
import type { Scope, Write } from "./analysis.ts"
import { columnsSetBy, fire, firedBy } from "./firings.ts"
import type { Place } from "./graph.ts"
import { rowOf } from "./rows.ts"
import { wholeWrite } from "./sql.ts"
import type { Policy } from "./triggers.ts"
import { referenceOf } from "./variables.ts"
import { checkReferences, checkRow } from "./violations.ts"

const applyPolicies = (relation: Relation, operation: Policy["operation"], scope: Scope, place: Place): void => {
  const { expressions, run, snapshot } = scope.analysis
  for (const policy of snapshot.attached.policies.get(relation.oid) ?? []) {
    if (policy.operation === operation || policy.operation === "all") run(expressions(policy.conditions), scope, place)
  }
}

export const readRelation = (relation: Relation, scope: Scope, place: Place): void => {
  if (relation.kind === "view") scope.analysis.run(scope.analysis.statements(relation.definition), scope, place)
  applyPolicies(relation, "select", scope, place)
}

/** A view that can be written has one relation under it, and plain columns of that. */
const writeThrough = (
  write: Write,
  { fromClause: [from] = [], targetList = [] }: SelectStmt,
  scope: Scope,
  place: Place
): void => {
  const { analysis } = scope
  if (from === undefined || !("RangeVar" in from)) return
  const { inh, relname = "", schemaname } = from.RangeVar
  const columns = new Map(
    write.relation.columns.flatMap((column, i) => {
      const target = targetList[i]
      const name = target && "ResTarget" in target ? referenceOf(target.ResTarget.val)?.at(-1) : undefined
      const given = write.columns.get(column.name) ?? (write.operation === "insert" ? "default" : undefined)
      return name && given ? [[name, given === "default" && column.default !== null ? "value" : given] as const] : []
    })
  )
  for (const relation of analysis.snapshot.catalog.relationsNamed({ schema: schemaname, name: relname }, scope.path))
    analysis.graph.flow(analysis.write({ ...write, relation, only: !inh, columns }), place)
}

/** `table` is the relation that the statement names, or one of its children. */
const writeRows = (write: Write, table: Relation, scope: Scope, place: Place): void => {
  const { analysis } = scope
  const { operation, relation } = write
  const fired = firedBy(write, table, analysis).filter(
    ({ trigger }) => trigger.forEachRow || table === relation || operation === "truncate"
  )
  const makesRows = operation === "insert" || operation === "update"
  const row = rowOf(write, makesRows ? fired.flatMap((one) => columnsSetBy(one, analysis)) : [], analysis)
  for (const one of fired) fire(one, row, scope, place)
  if (table.kind === "view") return
  analysis.run(row.computed, scope, place)
  if (makesRows) checkRow(write, table, row, scope, place)
  if (operation !== "insert") checkReferences(write, table, row, scope, place)

  // A row whose partition key changes is deleted from one partition and inserted into another.
  const key = operation === "update" ? analysis.snapshot.attached.partitionKeys.get(table.oid) : undefined
  if (!key?.some((name) => name === null || row.touched.has(name))) return
  for (const child of table.children.flatMap((oid) => analysis.snapshot.catalog.relations.get(oid) ?? [])) {
    for (const step of ["delete", "insert"] as const)
      analysis.graph.flow(analysis.write(wholeWrite(child, step)), place)
  }
}

export const writeRelation = (write: Write, scope: Scope, place: Place): void => {
  const { only, operation, relation } = write
  const { attached, catalog } = scope.analysis.snapshot
  const rules = (attached.rules.get(relation.oid) ?? []).filter((rule) => rule.operation === operation)
  for (const { source } of rules) scope.analysis.run(scope.analysis.statements(source), scope, place)
  if (rules.some(({ replaces }) => replaces)) return
  if (operation !== "truncate") applyPolicies(relation, operation, scope, place)

  const reachesChildren = operation === "insert" ? relation.kind === "partitioned" : !only
  for (const table of reachesChildren ? familyOf(catalog, relation) : [relation]) writeRows(write, table, scope, place)

  const isReplaced = attached.triggers
    .get(relation.oid)
    ?.some(({ operations, timing }) => timing === "instead" && operations.includes(operation))
  const [query] = relation.kind === "view" && !isReplaced ? scope.analysis.statements(relation.definition) : []
  if (query && "SelectStmt" in query) writeThrough(write, query.SelectStmt, scope, place)
}
