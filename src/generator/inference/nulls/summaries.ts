/** What is proved of one routine or view, with its `@nullable` tag applied. */
import { parseSearchPath } from "../../catalog/names.ts"
import type { Relation } from "../../catalog/relations.ts"
import type { Definition } from "../../snapshot.ts"
import { parseTags } from "../../tags.ts"
import { analyse } from "./analysis.ts"
import { defaultValue } from "./expressions/routineCalls.ts"
import { plpgsqlResult, sqlResult, sqlRows } from "./routines/bodies.ts"
import { asResult, inputsOf, outputsOf } from "./routines/results.ts"
import type { Summary, World } from "./scope.ts"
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
  const inputs = inputsOf(routine)
  const known = new Set(routine.strict ? inputs.keys() : [])
  const summary = analyse(world, parseSearchPath(routine.searchPath), false, (analysis) => {
    for (const [i, input] of inputs.entries()) {
      const isNull = input.default !== null && defaultValue(input.default, analysis).form === "null"
      if (isNull) analysis.expectNull(make([], { origins: [i] }))
    }
    return body.kind === "sql"
      ? sqlResult(body.statements, routine, known, analysis)
      : plpgsqlResult(body.block, body.variableConflict, routine, known, analysis)
  })
  return summary && routine.strict ? { ...summary, expectsNull: new Set() } : summary
}

const plain = (name: string): string => name.toLowerCase().replaceAll("_", "")

/** A word may be a name as TypeScript has it, without its prefix. It means the shortest name that ends with it. */
const positionsNamed = (words: ReadonlyArray<string>, names: ReadonlyArray<string | null | undefined>): Set<number> => {
  const all = names.map((name) => plain(name ?? ""))
  return new Set(
    words.flatMap((word) => {
      const shortest = Math.min(...all.flatMap((name) => (name.endsWith(plain(word)) ? name.length : [])))
      return all.flatMap((name, i) => (name.endsWith(plain(word)) && name.length === shortest ? i : []))
    })
  )
}

const withTag = ({ expectsNull, result }: Summary, subject: Subject, world: World): Summary => {
  const words = parseTags(subject.comment).nullable
  if (words === undefined) return { expectsNull, result }
  const [inputs, outputs] = "columns" in subject ? [[], []] : [inputsOf(subject), outputsOf(subject)]
  const columns = result.fields ?? outputs
  const named = positionsNamed(
    words,
    [...inputs, ...columns].map(({ name }) => name)
  )
  const isWhole = words.length === 0 || (!result.fields && named.has(inputs.length))
  const fields = result.fields?.map((field, i) =>
    named.has(inputs.length + i) ? { ...field, value: unknown(field.value.kind) } : field
  )
  return {
    expectsNull: new Set([...expectsNull, ...[...named].filter((i) => i < inputs.length)]),
    result: isWhole ? unproved(subject, world).result : { ...result, fields }
  }
}

export const summarize = (subject: Subject, world: World): Summary => {
  const summary = "columns" in subject ? summarizeView(subject, world) : summarizeRoutine(subject, world)
  return withTag(summary ?? unproved(subject, world), subject, world)
}
