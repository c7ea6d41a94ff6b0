/** What compiling a declaration gives: its statement, and how to read the answer. */
import type { PgType } from "../catalog/types.ts"
import type { RowReader } from "./reader.ts"

/** The encoded side of a call's arguments. */
export type Arguments = Readonly<Record<string, unknown>>

export interface Statement {
  readonly sql: string
  readonly parameters: ReadonlyArray<string | Uint8Array | null>
}

/** The select list is ours, so the columns are known. They are binary, unless cursors are among them. */
interface Known {
  readonly _tag: "Known"
  readonly reader: RowReader
}

/** The columns arrive as text, with their description. */
interface Described {
  readonly _tag: "Described"
}

/** The statement opens cursors, so it needs a transaction. The first column names one, whose rows are the result. */
interface Cursors {
  readonly _tag: "Cursors"
  /** Instead, the result is the statement's own rows, with the rows of a cursor in some fields. */
  readonly among?: Known | Described
  /** If `returns` does not fit the cursor's rows: the reader for the one field of it that holds them all. */
  readonly asField?: RowReader | undefined
}

export type Output = Known | Described | Cursors | { readonly _tag: "Ignored" }

export interface Plan {
  /** Throws a `Refusal` for a value that cannot be sent. */
  readonly bind: (args: Arguments) => Statement
  /** One statement for many calls. The last column of each row is the number of its call, from 1. */
  readonly bindBatch?: (calls: ReadonlyArray<Arguments>) => Statement
  /** The same for concurrent calls of a STABLE or IMMUTABLE function. It is stale once the function is volatile. */
  readonly bindGathered?: ((calls: ReadonlyArray<Arguments>) => Statement) | undefined
  readonly output: Output
  /** Types that the look-up has read, and that columns which come with their description are likely to have. */
  readonly likelyTypes?: ReadonlyArray<PgType>
  /** It gives any number of rows, so a lone NULL is a value and not "nothing found". */
  readonly returnsSet: boolean
  readonly writes: boolean
  /** The server may compute its value once, as it plans the statement. */
  readonly immutable?: boolean
  /** DECLARE accepts the statement. */
  readonly selects: boolean
  /** Off for CALL and other utility statements, which have no room for the guards that keep a prepared one true. */
  readonly prepare: boolean
  /** For a statement that has no room for its guard: the guard, as a statement to run before it. */
  readonly precheck?: string | undefined
  /** Throws what only `Database.verify` reports, because calls may never meet it. */
  readonly verify?: () => void
}

export interface Target {
  /** The client has codecs of its own, so the driver's values cannot be relied on. */
  readonly customCodecs: boolean
}
