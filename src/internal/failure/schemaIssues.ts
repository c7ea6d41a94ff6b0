/** From what Schema refuses to what the caller is told. */
import * as Effect from "effect/Effect"
import * as SchemaIssue from "effect/SchemaIssue"
import { hasSucceeded } from "../core/eager.ts"
import type { ContractError } from "../core/errors.ts"
import { contractError, explain, type Problem } from "../core/refusal.ts"

const format = SchemaIssue.makeFormatterStandardSchemaV1()

/** Schema's verdict as a `ContractError`. So is whatever a check, transformation or constructor throws. */
export const orContractError = <A, R>(
  parsing: Effect.Effect<A, SchemaIssue.Issue, R>,
  reason: ContractError["reason"],
  subject: string,
  describe: (problem: Problem) => string
): Effect.Effect<A, ContractError, R> =>
  hasSucceeded(parsing)
    ? Effect.succeed(parsing.value)
    : parsing.pipe(
        Effect.mapError((issue) => {
          const { message, path = [] } = format(issue).issues[0] ?? { message: "Invalid value" }
          const keys = path.map((step) => (typeof step === "object" ? step.key : step))
          return contractError(reason, subject, describe({ message, path: keys }))
        }),
        Effect.catchDefect((thrown) =>
          Effect.fail(contractError(reason, subject, describe({ message: explain(thrown), path: [] })))
        )
      )
