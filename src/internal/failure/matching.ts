/** Fails with an instance of the declared error that matches. */
import * as Effect from "effect/Effect"
import { type ContractError, isPostgresError, type PostgresError } from "../core/errors.ts"
import type { ErrorSpec } from "../core/errorSpec.ts"
import { describeProblem, type Problem } from "../core/refusal.ts"
import { type Lineage, match, noLineage } from "./precedence.ts"
import { orContractError } from "./schemaIssues.ts"
import { ancestryOf, classify } from "./serverErrors.ts"
import { withTrace } from "./trace.ts"

/** The message without `name::`. A space after that is style in a hand-written RAISE, but data from `exceptable.raise`. */
export const raisedText = (error: PostgresError, name: string | undefined): string => {
  if (name === undefined) return error.message
  const text = error.message.slice(name.length + 2)
  return ancestryOf(error) === undefined ? text.replace(/^ /, "") : text
}

const instanceOf = (spec: ErrorSpec, error: PostgresError): Effect.Effect<Error, ContractError> => {
  const message = raisedText(error, error.message.startsWith(`${spec.name}::`) ? spec.name : error.exception)
  const made = spec.make(message, error)
  const describe = (problem: Problem): string =>
    `it was raised ("${message}") with data that does not fit its fields: ${describeProblem("field", problem)}`
  return orContractError(made, "Result", spec.name, describe)
}

/** The declared error that `error` stands for, if any. */
export const declaredError = (
  errors: ReadonlyArray<ErrorSpec>,
  error: PostgresError,
  lineage: Lineage
): Effect.Effect<Error | undefined, ContractError> =>
  Effect.flatMapEager(match(errors, error, lineage), (spec) => (spec ? instanceOf(spec, error) : Effect.undefined))

/** Fails with the most specific of the declared errors that matches, else with `otherwise`. */
export const failDeclared = <E>(
  errors: ReadonlyArray<ErrorSpec>,
  error: unknown,
  lineage: Lineage,
  otherwise: E
): Effect.Effect<never, E | Error> =>
  isPostgresError(error)
    ? Effect.flatMapEager(declaredError(errors, error, lineage), (declared) =>
        Effect.fail(declared ? withTrace(declared, error, undefined) : otherwise)
      )
    : Effect.fail(otherwise)

/** An error that matches nothing stays as it was. */
export const refine = <A, E, R>(
  effect: Effect.Effect<A, E, R>,
  errors: ReadonlyArray<ErrorSpec>,
  lineage = noLineage
): Effect.Effect<A, E | Error, R> =>
  Effect.catch(effect, (error) => failDeclared(errors, classify(error), lineage, error))
