/** With `infer.errors`: puts the parts of the analysis together. */
import type { Node } from "libpg-query"
import { displayName } from "../../../internal/text/identifiers.ts"
import { type Named, overloadResolver } from "../../catalog/names.ts"
import { type Definition, isInput, type Snapshot } from "../../snapshot.ts"
import type { Analysis, Circumstances, Scope, Write } from "./analysis.ts"
import { defaultOf, filling } from "./calls.ts"
import type { Binding } from "./failure.ts"
import type { Findings } from "./findings.ts"
import { firingsOf } from "./firings.ts"
import { type Graph, Place } from "./graph.ts"
import { readRelation, writeRelation } from "./relations.ts"
import { runRoutine, scopeOfRoutine } from "./routines.ts"
import { runSql } from "./sql.ts"
import { unknownText } from "./text.ts"
import { noVariables } from "./variables.ts"
import { checkValue } from "./violations.ts"

const keyOfWrite = ({ columns, only, operation, relation, spared }: Write): string =>
  JSON.stringify([operation, relation.oid, only, [...columns], spared.map(({ name }) => name)])

const keyOfRun = ({ constants = new Map(), firing }: Circumstances): string =>
  JSON.stringify(
    firing
      ? { ...firing, relation: firing.relation.oid, changed: firing.changed && [...firing.changed] }
      : [...constants]
  )

const once = (parse: (sql: string) => ReadonlyArray<Node> | undefined): Analysis["expressions"] => {
  const parsed = new Map<string, ReadonlyArray<Node>>()
  return (sql) => {
    if (!sql) return []
    if (!parsed.has(sql)) parsed.set(sql, parse(sql) ?? [])
    return parsed.get(sql)!
  }
}

/** Gives the place of a client's call of any routine, or of every firing of a trigger function. */
export const parsingAnalysis = (
  snapshot: Snapshot,
  graph: Graph,
  findings: Findings
): ((routine: Definition) => Place) => {
  /** The server prints SQL with every name outside `pg_catalog` qualified. */
  const scopeOf = (object: Named): Scope => ({
    analysis,
    subject: displayName(object),
    path: ["pg_catalog"],
    variables: noVariables,
    columnsWin: true
  })
  const analysis: Analysis = {
    snapshot,
    graph,
    findings,
    routinesNamed: overloadResolver(snapshot.definitions.values()),
    expressions: once(snapshot.parser.expressions),
    statements: once((source) => {
      const body = snapshot.parser.body({ language: "sql", source })
      return body.kind === "sql" ? body.statements : undefined
    }),
    routine: (routine, known) =>
      graph.place(`routine ${routine.oid} ${keyOfRun(known)}`, (place) =>
        runRoutine(routine, { ...scopeOfRoutine(routine, analysis), ...known }, place)
      ),
    write: (write) => graph.place(keyOfWrite(write), (place) => writeRelation(write, scopeOf(write.relation), place)),
    read: (relation) =>
      graph.place(`read ${relation.oid}`, (place) => readRelation(relation, scopeOf(relation), place)),
    value: (oid, whole) =>
      graph.place(`value ${oid} ${whole}`, (place) => {
        const type = snapshot.catalog.types.get(oid)
        if (type !== undefined) checkValue(oid, whole, scopeOf(type), place)
      }),
    run: runSql
  }

  return (routine) => {
    const [place, scope] = [new Place(), scopeOfRoutine(routine, analysis)]
    const bind: Binding = (slot) => [unknownText, ...defaultOf(routine, slot, scope)]
    const firings = firingsOf(routine, analysis)
    for (const firing of firings.length > 0 ? firings : [undefined])
      graph.flow(analysis.routine(routine, { firing }), place, filling(bind, scope, "raises what its caller passes"))
    for (const { type } of routine.parameters.filter(isInput)) graph.flow(analysis.value(type, true), place)
    return place
  }
}
