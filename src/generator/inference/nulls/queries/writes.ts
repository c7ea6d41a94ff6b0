/** `INSERT`, `UPDATE`, `DELETE` and `MERGE`: what they return, and which arguments they store where NULL may go. */
import type { DeleteStmt, InsertStmt, MergeStmt, Node, RangeVar, ReturningClause, UpdateStmt } from "libpg-query"
import { familyOf } from "../../../catalog/catalog.ts"
import type { Relation } from "../../../catalog/relations.ts"
import { keepsRow } from "../expressions/builtins.ts"
import { enter, evaluate, evaluateAll, type From, type Rows, type Scope, unknownRows } from "../scope.ts"
import { detach } from "../values/merging.ts"
import { fieldAt, gate, holds, make, mapFields, present, unknown, type Value } from "../values/value.ts"
import { isTable } from "./constraints.ts"
import { fromClause, fromRelation } from "./from.ts"
import { crossJoin, emptyFrom, fromSource, mapValues, optional } from "./joins.ts"
import { relationsOf } from "./relations.ts"
import { whereClause } from "./select.ts"
import { anyRow, targetColumns, targetOf } from "./targets.ts"

/** Else a rule, a trigger on a view or a foreign server decides what is returned. */
const isPlainWrite = (relations: ReadonlyArray<Relation>): boolean =>
  relations.length > 0 && relations.every((relation) => isTable(relation) && !relation.hasRules)

/** Constraints are checked after `BEFORE` triggers, so a written row keeps them as a stored one does. */
const writtenRow = (range: RangeVar, scope: Scope): From => {
  const from = fromRelation(range, scope)
  return isPlainWrite(relationsOf(range, scope.analysis))
    ? from
    : fromSource(
        { ...from.sources[0]!, row: make([], { fields: mapFields(from.sources[0]!.row.fields, () => unknown()) }) },
        false
      )
}

const store = (range: RangeVar, column: string | number | undefined, value: Value, { analysis }: Scope): void => {
  const relations = relationsOf(range, analysis)
  const refusesNull = ({ columns }: Relation): boolean => {
    const found = columns.find(({ name }, i) => name === column || i === column)
    return found !== undefined && (found.notNull || analysis.types.isNotNullDomain(found.type))
  }
  if (relations.length === 0 || !relations.every(refusesNull)) analysis.expectNull(value)
}

const storeAll = (
  range: RangeVar,
  list: ReadonlyArray<Node> | undefined,
  values: ReadonlyArray<Value>,
  scope: Scope
): void => values.forEach((value, i) => store(range, list?.[i] ? targetOf(list[i]).name : i, value, scope))

const setClause = (range: RangeVar, list: ReadonlyArray<Node> | undefined, scope: Scope): void => {
  for (const { name, val } of (list ?? []).map(targetOf)) {
    const { colno = 1, source } = val && "MultiAssignRef" in val ? val.MultiAssignRef : {}
    const row =
      source && "SubLink" in source
        ? make([], { fields: scope.analysis.query(source.SubLink.subselect, scope).columns })
        : source && evaluate(source, scope)
    store(range, name, row ? fieldAt(row, colno - 1) : evaluate(val, scope), scope)
  }
}

/** `certain` says which of the old and the new row there always is. */
const returning = (
  range: RangeVar,
  clause: ReturningClause | undefined,
  from: From,
  certain: { readonly old?: boolean; readonly new?: boolean },
  scope: Scope
): Rows["columns"] => {
  if (clause === undefined) return []
  const options = (clause.options ?? []).flatMap((node) => ("ReturningOption" in node ? node.ReturningOption : []))
  const versions = (["old", "new"] as const).map((version) => {
    const name = options.find(({ option }) => option?.endsWith(version.toUpperCase()))?.value ?? version
    const row = gate(writtenRow(range, scope).sources[0]!.row, certain[version] ? present() : unknown())
    // Before PostgreSQL 18 the name could only be a variable's.
    return { name, row: scope.variables.read([name]) ? unknown() : row }
  })
  const isRewritten = relationsOf(range, scope.analysis).some(({ hasRules }) => hasRules)
  const visible = isRewritten ? mapValues(from, (value) => gate(detach(value), unknown())) : from
  const output = enter(scope, { ...visible, sources: [...visible.sources, ...versions] })
  return anyRow(targetColumns(clause.exprs, output), output)
}

/** Whether each of these row triggers returns a row, given its `NEW` (input 0) and, in an update, its `OLD`. */
const keepRow = (triggers: ReadonlyArray<number>, given: ReadonlyArray<number>, { analysis }: Scope): boolean =>
  triggers.every((oid) => {
    const trigger = analysis.definitions.get(oid)
    if (keepsRow(oid, trigger)) return true
    return trigger !== undefined && holds(analysis.summaryOf(trigger).result, new Set(given))
  })

export const insertRows = (insert: InsertStmt, scope: Scope): Rows => {
  const { cols, onConflictClause: conflict, returningClause, selectStmt } = insert
  const range = insert.relation!
  const source = selectStmt ? scope.analysis.query(selectStmt, scope) : { ...unknownRows, some: true }
  storeAll(range, cols, source.columns?.map(({ value }) => value) ?? [], scope)
  const target = fromRelation(range, scope)
  if (conflict) {
    const excluded = { name: "excluded", row: make([]) }
    const update = enter(scope, { ...target, sources: [...target.sources, excluded] })
    setClause(range, conflict.targetList, update)
    evaluate(conflict.whereClause, update)
  }
  const relations = relationsOf(range, scope.analysis)
  const isKept = (table: Relation): boolean =>
    isTable(table) &&
    keepRow(table.beforeInsert, [0], scope) &&
    (!conflict || keepRow(table.beforeUpdate, [0, 1], scope))
  const some =
    returningClause !== undefined &&
    source.some &&
    (!conflict || (conflict.action === "ONCONFLICT_UPDATE" && !conflict.whereClause)) &&
    isPlainWrite(relations) &&
    relations.every((relation) => familyOf(scope.analysis.catalog, relation).every(isKept))
  return { columns: returning(range, returningClause, writtenRow(range, scope), { new: true }, scope), some }
}

export const updateRows = (update: UpdateStmt, scope: Scope): Rows => {
  const range = update.relation!
  const target = fromRelation(range, scope)
  const [before] = whereClause(crossJoin(target, fromClause(update.fromClause, scope)), update.whereClause, scope)
  setClause(range, update.targetList, enter(scope, before))
  // The WHERE clause was true of the old row.
  const others = { ...before, sources: before.sources.slice(1), columns: before.columns.slice(target.columns.length) }
  const after = crossJoin(writtenRow(range, scope), others)
  return { columns: returning(range, update.returningClause, after, { old: true, new: true }, scope), some: false }
}

export const deleteRows = (
  { relation, returningClause, usingClause, whereClause: condition }: DeleteStmt,
  scope: Scope
): Rows => {
  const range = relation!
  const all = crossJoin(writtenRow(range, scope), fromClause(usingClause, scope))
  const [matching] = whereClause(all, condition, scope)
  const from = isPlainWrite(relationsOf(range, scope.analysis)) ? matching : all
  return { columns: returning(range, returningClause, from, { old: true }, scope), some: false }
}

export const mergeRows = (merge: MergeStmt, scope: Scope): Rows => {
  const range = merge.relation!
  const clauses = (merge.mergeWhenClauses ?? []).flatMap((node) =>
    "MergeWhenClause" in node ? node.MergeWhenClause : []
  )
  const source = merge.sourceRelation ? fromClause([merge.sourceRelation], scope) : emptyFrom
  const both = enter(scope, crossJoin(source, fromRelation(range, scope)))
  evaluate(merge.joinCondition, both)
  for (const { commandType, condition, targetList, values } of clauses) {
    evaluate(condition, both)
    if (commandType === "CMD_INSERT") storeAll(range, targetList, evaluateAll(values, enter(scope, source)), scope)
    else setClause(range, targetList, both)
  }
  const mayLackSource = clauses.some(({ matchKind }) => matchKind === "MERGE_WHEN_NOT_MATCHED_BY_SOURCE")
  const from = crossJoin(mayLackSource ? optional(source) : source, writtenRow(range, scope))
  return { columns: returning(range, merge.returningClause, from, {}, scope), some: false }
}
