/** The two ways in which the generator fails. */
import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import { explain } from "../internal/core/refusal.ts"

/** Anything that stops the generator, as one line for the user. */
export class GeneratorError extends Data.TaggedError("GeneratorError")<{ readonly message: string }> {}

/** The generated files are out of date. */
export class Drift extends Data.TaggedError("Drift")<{ readonly message: string }> {}

export const failure = (message: string): GeneratorError => new GeneratorError({ message })

export const failureOf = (thrown: unknown): GeneratorError => failure(explain(thrown))

/** Runs code that reads files or may refuse its input. */
export const orFailure = <A>(run: () => A): Effect.Effect<A, GeneratorError> =>
  Effect.try({ try: run, catch: failureOf })
