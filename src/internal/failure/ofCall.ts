/** What a call fails with, given what running it failed with. */
import type * as Effect from "effect/Effect"
import { PostgresError, RowNotFound } from "../core/errors.ts"
import type { Declaration } from "../plan/declaration.ts"
import { failDeclared, type Lineage } from "./matching.ts"
import { scrubberFor } from "./secrets.ts"
import { classify } from "./serverErrors.ts"

const isNotFound = (error: unknown): error is PostgresError =>
  error instanceof PostgresError && (error.code === "P0002" || error.exception === "NotFoundException")

/** `sent` is whatever the server may repeat, such as the arguments and settings. What is `Redacted` in it is hidden. */
export const failCall = (
  { cardinality, errors, name }: Declaration,
  thrown: unknown,
  sent: unknown,
  lineage: Lineage
): Effect.Effect<never, unknown> => {
  const error = classify(thrown, scrubberFor(sent))
  const otherwise = cardinality === "one" && isNotFound(error) ? new RowNotFound({ callable: name }) : error
  return failDeclared(errors, error, lineage, otherwise)
}
