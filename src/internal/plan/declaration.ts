/** What a callable was declared with. */
import type * as Schema from "effect/Schema"
import type { Field, Shape } from "../codec/shape.ts"
import { shapeOf } from "../codec/shapeOf.ts"
import type { ErrorSpec } from "../core/errorSpec.ts"

export type Cardinality = "one" | "option" | "many" | "void"

export interface Declaration {
  /** The key of its plan and of its mock, which `withErrors` shares with the original. */
  readonly identity: object
  /** Where it stands in the user's code, as a stack trace would say. */
  readonly place: () => string | undefined
  readonly source: "Procedure" | "Raw" | "Query"
  /** The name or statement, as given. */
  readonly text: string
  /** For spans and messages. */
  readonly name: string
  readonly cardinality: Cardinality
  readonly args: Schema.Struct.Fields
  readonly returns: Schema.Constraint | undefined
  /** In the order that decides between equal matches. */
  readonly errors: ReadonlyArray<ErrorSpec>
}

/** The declared arguments in order, under their encoded keys. */
export const argumentsOf = ({ args }: Declaration): ReadonlyArray<Field> =>
  Object.entries(args).map(([key, schema]) => ({ key, shape: shapeOf(schema.ast) }))

export const returnsOf = ({ returns }: Declaration): Shape | undefined => returns && shapeOf(returns.ast)
