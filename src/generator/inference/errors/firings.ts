/** Which triggers a write fires, and which columns they set. */
import type { CreateTrigStmt, Node } from "libpg-query"
import type { Relation } from "../../catalog/relations.ts"
import { namesOf } from "../../parsing/nodes.ts"
import { statementsIn } from "../../parsing/statements.ts"
import type { Definition } from "../../snapshot.ts"
import type { Analysis, Firing, Scope, Write } from "./analysis.ts"
import type { Failure } from "./failure.ts"
import type { Place } from "./graph.ts"
import { outcomesOf, pruneBlock, resultsOfCase } from "./pruning.ts"
import { columnsIn, namesOfColumns, type Row } from "./rows.ts"
import type { Slot } from "./text.ts"
import type { Trigger } from "./triggers.ts"
import { referenceOf, variablesOf } from "./variables.ts"

export interface Fired {
  readonly trigger: Trigger
  readonly routine: Definition | undefined
  readonly condition: Node | undefined
  readonly firing: Firing
}

const clausesOf = (trigger: Trigger, { statements }: Analysis): CreateTrigStmt => {
  const [statement] = statements(trigger.source)
  return statement && "CreateTrigStmt" in statement ? statement.CreateTrigStmt : {}
}

/** Each way in which a function is run as a trigger, whatever sets it off. */
export const firingsOf = ({ oid }: Definition, analysis: Analysis): ReadonlyArray<Firing> =>
  (analysis.snapshot.attached.triggersRunning.get(oid) ?? []).flatMap((trigger) => {
    const relation = analysis.snapshot.catalog.relations.get(trigger.relation)
    const told = { arguments: namesOf(clausesOf(trigger, analysis).args), changed: undefined }
    return relation ? trigger.operations.map((operation) => ({ relation, operation, ...told })) : []
  })

/** `UPDATE OF` looks at the columns that the statement lists, and at those generated from them. */
export const firedBy = (
  { columns, operation }: Write,
  relation: Relation,
  analysis: Analysis
): ReadonlyArray<Fired> => {
  const isListed = (name: string): boolean => {
    const column = relation.columns.find((one) => one.name === name)
    const sources = column?.generated ? columnsIn(analysis.expressions(column.default), relation) : []
    return [name, ...sources].some((one) => columns.has(one))
  }
  return (analysis.snapshot.attached.triggers.get(relation.oid) ?? []).flatMap((trigger) => {
    if (!trigger.operations.includes(operation)) return []
    const { args, columns: watched, whenClause } = clausesOf(trigger, analysis)
    if (operation === "update" && watched && !namesOf(watched).some(isListed)) return []
    const firing = { relation, operation, arguments: namesOf(args), changed: undefined }
    return [{ trigger, routine: analysis.snapshot.definitions.get(trigger.routine), condition: whenClause, firing }]
  })
}

/** Trigger functions in C that come with PostgreSQL, and set no column but those in their arguments. */
const knownFunctions =
  /^(?:moddatetime|insert_username|autoinc|tsvector_update_trigger(?:_column)?|suppress_redundant_updates_trigger)$/

/** The rows that `RETURN` may choose among. */
const choicesOf = (value: Node | undefined): ReadonlyArray<Node> => {
  if (value === undefined || "A_Const" in value) return []
  if ("CoalesceExpr" in value) return (value.CoalesceExpr.args ?? []).flatMap(choicesOf)
  return "CaseExpr" in value ? resultsOfCase(value.CaseExpr).flatMap(choicesOf) : [value]
}

/** The columns that a trigger may assign to: all, unless its body shows which. */
export const columnsSetBy = ({ firing, routine, trigger }: Fired, { snapshot }: Analysis): ReadonlyArray<string> => {
  if (trigger.timing !== "before" || !trigger.forEachRow) return []
  if (knownFunctions.test(trigger.routineName)) return firing.arguments
  const body = routine && snapshot.parser.body(routine)
  if (body?.kind !== "plpgsql") return namesOfColumns(firing.relation)
  const block = pruneBlock(body.block, { firing })
  const { find } = variablesOf(routine!, block, firing.relation.rowType)
  const returned = statementsIn([block]).flatMap((one) => (one.kind === "return" && one.value ? [one.value] : []))
  const rows = returned.flatMap(choicesOf).map((value) => find(referenceOf(value) ?? [""])?.[0])
  const own = ["new", "old"].map((name) => find([name])![0])
  // A row that is assigned whole has a value.
  const isPlain = rows.every((row) => row !== undefined && own.includes(row) && row.values.length === 0)
  if (!isPlain) return namesOfColumns(firing.relation)
  const isKept = (name: string, value: Node | Slot): boolean =>
    firing.operation === "update" && typeof value === "object" && referenceOf(value)?.join(".") === `old.${name}`
  return rows.flatMap((row) => row!.fields).flatMap(([name, value]) => (isKept(name, value) ? [] : name))
}

export const fire = ({ condition, firing, routine, trigger }: Fired, row: Row, scope: Scope, place: Place): void => {
  const { graph, run } = scope.analysis
  // In a BEFORE trigger, NEW does not have its generated columns yet.
  const generated = firing.relation.columns.flatMap((column) => (column.generated ? [column.name] : []))
  const changed = firing.operation === "update" ? new Set([...row.touched, ...generated].toSorted()) : undefined
  const told = { firing: { ...firing, changed } }
  run(condition, scope, place)
  if (routine === undefined || (condition && !outcomesOf(condition, told).includes(true))) return
  const deferred = trigger.deferrable
    ? (failure: Failure): Array<Failure> => [{ ...failure, deferred: true }]
    : undefined
  graph.flow(scope.analysis.routine(routine, told), place, deferred)
}
