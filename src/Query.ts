/** The rows of a table or view in which each argument equals its column. `null` matches NULL. */
import type { Constructor } from "./Callable.ts"
import { constructor } from "./internal/backend/callable.ts"

/** Exactly one row, or `RowNotFound`. */
export const one: Constructor<"one"> = constructor("Query", "one")

/** One row or none. */
export const option: Constructor<"option"> = constructor("Query", "option")

/** Any number of rows, which can also be streamed. */
export const many: Constructor<"many"> = constructor("Query", "many")

/** Runs the query, and ignores any rows. */
const void_: Constructor<"void"> = constructor("Query", "void")
export { void_ as void }
