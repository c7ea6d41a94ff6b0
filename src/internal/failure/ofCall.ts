/** What a call fails with, given what running it failed with. */
import * as Effect from "effect/Effect"
import { isSqlError, SqlError } from "effect/sql/SqlError"
import { isPostgresError, type PostgresError, RowNotFound, withoutStack } from "../core/errors.ts"
import type { Declaration } from "../plan/declaration.ts"
import { declaredError, raisedText } from "./matching.ts"
import type { Lineage } from "./precedence.ts"
import { scrubberFor } from "./secrets.ts"
import { classify } from "./serverErrors.ts"
import { withTrace } from "./trace.ts"

const isNotFound = ({ code, exception }: PostgresError): boolean =>
  code === "P0002" || exception === "NotFoundException"

const undeclared = ({ cardinality, name }: Declaration, error: PostgresError): Error =>
  cardinality === "one" && isNotFound(error)
    ? Object.defineProperties(
        withoutStack(() => new RowNotFound({ callable: name })),
        {
          message: { value: raisedText(error, error.exception), configurable: true },
          cause: { value: error, configurable: true }
        }
      )
    : error

/** `sent` is whatever the server may repeat, such as the arguments and settings. What is `Redacted` in it is hidden. */
export const failCall = <E>(
  declaration: Declaration,
  thrown: E,
  sent: unknown,
  lineage: Lineage
): Effect.Effect<never, E | Error> => {
  const error = classify(thrown, scrubberFor(sent))
  const fail = (failure: Error, reported?: PostgresError): Effect.Effect<never, Error> =>
    Effect.fail(withTrace(failure, reported, declaration))
  if (isPostgresError(error)) {
    const declared = Effect.catchEager(declaredError(declaration.errors, error, lineage), Effect.succeed)
    return Effect.flatMapEager(declared, (found) => fail(found ?? undeclared(declaration, error), error))
  }
  // The driver gives one error to every caller on a connection that it has lost.
  if (isSqlError(error)) return fail(new SqlError({ reason: error.reason }))
  return error instanceof Error ? fail(error) : Effect.fail(error)
}
