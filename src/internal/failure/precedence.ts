/** Chooses the declared error that a server's error stands for: by name, constraint, message, code, then ancestor. */
import * as Effect from "effect/Effect"
import type { TableConstraint } from "../catalog/partitions.ts"
import type { PostgresError } from "../core/errors.ts"
import type { ErrorSpec } from "../core/errorSpec.ts"
import { fitsTemplate, type MessageTemplate } from "../core/messageTemplate.ts"
import { sameName } from "../text/names.ts"
import { compareText } from "../text/strings.ts"
import { ancestryOf, raisedMessageOf } from "./serverErrors.ts"

/** What only the database knows of an error. Each list has the nearest first. */
export interface Lineage {
  /** Of an exception, in the registry. */
  readonly ancestors: (name: string) => Effect.Effect<ReadonlyArray<string>>
  /** The constraints that one of a partition is part of. */
  readonly parents: (violated: TableConstraint) => Effect.Effect<ReadonlyArray<TableConstraint>>
}

export const noLineage: Lineage = { ancestors: () => Effect.succeed([]), parents: () => Effect.succeed([]) }

/** The narrower first and then by name, so that the order of a list never decides. */
export const inMatchOrder = (errors: ReadonlyArray<ErrorSpec>): ReadonlyArray<ErrorSpec> =>
  errors.toSorted(
    (a, b) =>
      Number(!a.isTable) - Number(!b.isTable) || Number(!a.code) - Number(!b.code) || compareText(a.name, b.name)
  )

const byName = (errors: ReadonlyArray<ErrorSpec>, { message }: PostgresError): ErrorSpec | undefined =>
  errors.find(({ name }) => message.startsWith(name) && message.startsWith("::", name.length))

const byConstraint = (
  errors: ReadonlyArray<ErrorSpec>,
  { code, constraint, schema, table }: PostgresError,
  lineage: Lineage
): Effect.Effect<ErrorSpec | undefined> => {
  if (constraint === undefined) return Effect.undefined
  const fits = (spec: ErrorSpec, one: TableConstraint): boolean =>
    (spec.code ?? code) === code &&
    spec.constraints.some((name) => sameName(name, one.constraint)) &&
    (spec.isTable === undefined || (table !== undefined && spec.isTable(one.schema, one.table)))
  const violated = { schema, table: table ?? "", constraint }
  const own = errors.find((spec) => fits(spec, violated))
  if (table === undefined || own?.isTable !== undefined) return Effect.succeed(own)
  const ofTables = errors.slice(0, own && errors.indexOf(own)).filter(({ isTable }) => isTable !== undefined)
  if (ofTables.length === 0) return Effect.succeed(own)
  return Effect.map(
    lineage.parents(violated),
    (parents) => parents.flatMap((parent) => ofTables.filter((spec) => fits(spec, parent)))[0] ?? own
  )
}

/** Of `Late` and `Late%`, the first says more. */
const saysMore = (a: MessageTemplate, b: MessageTemplate): boolean =>
  (a.literalLength - b.literalLength || b.pieces.length - a.pieces.length) > 0

const byMessage = (errors: ReadonlyArray<ErrorSpec>, error: PostgresError): ErrorSpec | undefined => {
  let best: { readonly spec: ErrorSpec; readonly template: MessageTemplate } | undefined
  for (const spec of errors) {
    if ((spec.code ?? error.code) !== error.code) continue
    for (const template of spec.messages) {
      if (best !== undefined && !saysMore(template, best.template)) continue
      if (fitsTemplate(template, raisedMessageOf(error))) best = { spec, template }
    }
  }
  return best?.spec
}

const byCode = (errors: ReadonlyArray<ErrorSpec>, { code }: PostgresError): ErrorSpec | undefined =>
  errors.find((spec) => spec.code === code && spec.constraints.length + spec.messages.length === 0)

const byAncestor = (
  errors: ReadonlyArray<ErrorSpec>,
  error: PostgresError,
  lineage: Lineage
): Effect.Effect<ErrorSpec | undefined> => {
  if (error.exception === undefined) return Effect.undefined
  const sent = ancestryOf(error)
  return Effect.mapEager(
    sent ? Effect.succeed(sent) : lineage.ancestors(error.exception),
    (ancestors) => ancestors.flatMap((ancestor) => errors.filter(({ name }) => name === ancestor))[0]
  )
}

export const match = (
  errors: ReadonlyArray<ErrorSpec>,
  error: PostgresError,
  lineage: Lineage
): Effect.Effect<ErrorSpec | undefined> => {
  if (errors.length === 0) return Effect.undefined
  const named = byName(errors, error)
  if (named !== undefined) return Effect.succeed(named)
  return Effect.flatMapEager(byConstraint(errors, error, lineage), (violated) => {
    const found = violated ?? byMessage(errors, error) ?? byCode(errors, error)
    return found === undefined ? byAncestor(errors, error, lineage) : Effect.succeed(found)
  })
}
