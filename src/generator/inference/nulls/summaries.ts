/** What is proved of one routine or view, with its `@nullable` tag applied. */
import { parseSearchPath } from "../../catalog/names.ts"
import type { Relation } from "../../catalog/relations.ts"
import type { Definition } from "../../snapshot.ts"
import { analyse } from "./analysis.ts"
import { plpgsqlResult, sqlResult, sqlRows } from "./routines/bodies.ts"
import { inputsOf } from "./routines/parameters.ts"
import { asResult } from "./routines/results.ts"
import type { Summary, World } from "./scope.ts"
import { taggedColumns, taggedParts, withNullable } from "./tagged.ts"
import { make, noFacts, unknown, type Value } from "./values/value.ts"

export type Subject = Definition | Relation

/** The value in the shape of the subject's result. */
export const shaped = (value: Value, subject: Subject, world: World): Value =>
  "columns" in subject ? world.types.toRow(value, subject.columns) : asResult(value, subject, world)

/** All that can be said without reading it. */
export const unproved = (subject: Subject, world: World): Summary =>
  "columns" in subject
    ? { result: shaped(make([]), subject, world), expectsNull: new Set() }
    : {
        result: shaped(unknown(), subject, world),
        expectsNull: new Set(subject.strict ? [] : inputsOf(subject).keys())
      }

const summarizeView = (view: Relation, world: World): Summary | undefined => {
  const body = world.parser.body({ language: "sql", source: view.definition ?? "" })
  if (body.kind !== "sql") return undefined
  return analyse(world, ["pg_catalog"], view.kind === "materialized", (analysis) => {
    const { columns } = sqlRows(body.statements, { parameters: [] }, noFacts, analysis)
    return shaped(make([], { fields: columns }), view, world)
  })
}

const summarizeRoutine = (routine: Definition, world: World): Summary | undefined => {
  const body = world.parser.body(routine)
  if (body.kind !== "sql" && body.kind !== "plpgsql") return undefined
  const known = new Set(routine.strict ? inputsOf(routine).keys() : [])
  const path = world.changesPath ? undefined : parseSearchPath(routine.searchPath)
  const summary = analyse(world, path, false, (analysis) =>
    body.kind === "sql"
      ? sqlResult(body.statements, routine, known, analysis)
      : plpgsqlResult(body.block, body.variableConflict, routine, known, analysis)
  )
  return summary && routine.strict ? { ...summary, expectsNull: new Set() } : summary
}

const nullDefaults = (routine: Definition): ReadonlyArray<number> =>
  inputsOf(routine).flatMap((input, i) => (/^\(*NULL(?:::|$)/.test(input.default ?? "") ? i : []))

export const summarize = (subject: Subject, world: World): Summary => {
  const blank = (): Summary => unproved(subject, world)
  if ("columns" in subject) {
    const { result } = summarizeView(subject, world) ?? blank()
    return { result: withNullable(result, taggedColumns(subject)), expectsNull: new Set() }
  }
  const { expectsNull, result } = summarizeRoutine(subject, world) ?? blank()
  const tagged = taggedParts(subject, result.fields)
  return {
    result: tagged.whole ? blank().result : withNullable(result, tagged.fields),
    expectsNull: new Set([...expectsNull, ...nullDefaults(subject), ...tagged.inputs])
  }
}
