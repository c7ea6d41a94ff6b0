/** What an error class says of the server errors that it matches. */
import type * as Effect from "effect/Effect"
import type * as SchemaIssue from "effect/SchemaIssue"
import type { PostgresError } from "./errors.ts"
import type { MessageTemplate } from "./messageTemplate.ts"

export const ErrorSpecId = "~simpycity/Exceptable"

/** What `Exceptable.Class` was given, and how to make its error. */
export interface ErrorSpec {
  readonly name: string
  readonly code: string | undefined
  readonly constraints: ReadonlyArray<string>
  /** Whether the constraints may be those of this table. Without it, they may be any table's. */
  readonly isTable: ((schema: string | undefined, table: string) => boolean) | undefined
  readonly messages: ReadonlyArray<MessageTemplate>
  readonly description: string | undefined
  readonly parent: ErrorSpec | undefined
  readonly make: (message: string, cause: PostgresError) => Effect.Effect<Error, SchemaIssue.Issue>
}

export const errorSpecOf = (errorClass: { readonly [ErrorSpecId]: unknown }): ErrorSpec => {
  const spec = errorClass?.[ErrorSpecId]
  if (spec === undefined) throw new TypeError("An error must be a class made with Exceptable.Class")
  return spec as ErrorSpec
}
