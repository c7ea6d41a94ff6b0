/** The error types that the layers which run statements have in common. */
import type * as Effect from "effect/Effect"
import type { SqlError } from "effect/sql/SqlError"
import type { ContractError, PostgresError } from "./errors.ts"

export type Failure = PostgresError | ContractError | SqlError

/** An effect whose types only its declaration knows. `backend/callable.ts` gives them back. */
export type Untyped<A = unknown> = Effect.Effect<A, unknown, unknown>
