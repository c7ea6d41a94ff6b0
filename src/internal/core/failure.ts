/** The error types that the layers which run statements have in common. */
import type { SqlError } from "effect/sql/SqlError"
import type { ContractError, PostgresError } from "./errors.ts"

export type Failure = PostgresError | ContractError | SqlError
