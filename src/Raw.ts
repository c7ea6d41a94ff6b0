/** One SQL statement. Placeholders are `$1` in declared order, or psycopg's `%s` and `%(name)s`. */
import type { Constructor } from "./Callable.ts"
import { constructor } from "./internal/backend/callable.ts"

/** Exactly one row, or `RowNotFound`. */
export const one: Constructor<"one"> = constructor("Raw", "one")

/** One row or none. */
export const option: Constructor<"option"> = constructor("Raw", "option")

/** Any number of rows, which can also be streamed. */
export const many: Constructor<"many"> = constructor("Raw", "many")

/** Runs the statement, and ignores any rows. */
const void_: Constructor<"void"> = constructor("Raw", "void")
export { void_ as void }
