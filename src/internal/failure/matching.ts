import * as Effect from "effect/Effect"
import { PostgresError } from "../core/errors.ts"
import type { ErrorSpec } from "../core/errorSpec.ts"
import { describeProblem, type Problem } from "../core/refusal.ts"
import { compareText } from "../text/strings.ts"
import type { Untyped } from "../core/failure.ts"
import { orContractError } from "./schemaIssues.ts"
import { ancestryOf, classify } from "./serverErrors.ts"

/** The ancestors of an exception in the registry, nearest first. */
export type Lineage = (name: string) => Effect.Effect<ReadonlyArray<string>>

const noLineage: Lineage = () => Effect.succeed([])

/** Sorted, so that the order of a list never decides. */
export const inMatchOrder = (errors: ReadonlyArray<ErrorSpec>): ReadonlyArray<ErrorSpec> =>
  errors.toSorted((a, b) => Number(!a.code) - Number(!b.code) || compareText(a.name, b.name))

const directMatch = (
  errors: ReadonlyArray<ErrorSpec>,
  { code, constraint, message }: PostgresError
): ErrorSpec | undefined =>
  errors.find(({ name }) => message.startsWith(`${name}::`)) ??
  errors.find((spec) => constraint !== undefined && spec.constraint === constraint && (spec.code ?? code) === code) ??
  errors.find((spec) => spec.constraint === undefined && spec.code === code)

const dataOf = (detail: string | undefined): unknown => {
  try {
    return JSON.parse(detail ?? "null") ?? {}
  } catch {
    return {}
  }
}

const fail = (spec: ErrorSpec, error: PostgresError): Effect.Effect<never, unknown> => {
  const name = error.message.startsWith(`${spec.name}::`) ? spec.name : error.exception
  const text = name === undefined ? error.message : error.message.slice(name.length + 2)
  // A space after `::` is style in a hand-written RAISE, but data from `exceptable.raise`.
  const message = name !== undefined && ancestryOf(error) === undefined ? text.replace(/^ /, "") : text
  const made = spec.make(message, spec.hasFields ? dataOf(error.detail) : {}, error)
  const describe = (problem: Problem): string =>
    `it was raised ("${message}") with data that does not fit its fields: ${describeProblem("field", problem)}`
  return Effect.flatMapEager(orContractError(made, "Result", spec.name, describe), Effect.fail)
}

/** Fails with the most specific of the declared errors that matches, else with `otherwise`. */
export const failDeclared = (
  errors: ReadonlyArray<ErrorSpec>,
  error: unknown,
  lineage: Lineage,
  otherwise: unknown = error
): Effect.Effect<never, unknown> => {
  if (errors.length === 0 || !(error instanceof PostgresError)) return Effect.fail(otherwise)
  const direct = directMatch(errors, error)
  if (direct !== undefined) return fail(direct, error)
  if (error.exception === undefined) return Effect.fail(otherwise)
  const sent = ancestryOf(error)
  return Effect.flatMap(sent ? Effect.succeed(sent) : lineage(error.exception), (ancestors) => {
    const [nearest] = ancestors.flatMap((ancestor) => errors.filter(({ name }) => name === ancestor))
    return nearest === undefined ? Effect.fail(otherwise) : fail(nearest, error)
  })
}

/** An error that matches nothing stays as it was. */
export const refine = (effect: Untyped, errors: ReadonlyArray<ErrorSpec>, lineage = noLineage): Untyped =>
  Effect.catch(effect, (error) => failDeclared(errors, classify(error), lineage, error))
