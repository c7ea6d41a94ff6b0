/** A callable as it will be declared, whether it comes from a routine, a relation or a query file. */
import type { PgType } from "../../internal/catalog/types.ts"
import type { Cardinality, Declaration } from "../../internal/plan/declaration.ts"
import type { Proof } from "../inference/nulls/index.ts"
import type { Export } from "../names/assign.ts"
import type { Tags } from "../tags.ts"
import type { Contents } from "./contents.ts"

export type Warn = (message: string) => void

export interface Field {
  /** In SQL. */
  readonly name: string
  readonly key: string
  readonly type: PgType
  readonly nullable: boolean
  readonly optional?: boolean
  /** The library would not find `name` from `key` without being told. */
  readonly renamed?: boolean
  /** Of an array column, as its table declares them. */
  readonly dimensions?: number | undefined
  /** What its JSON or its cursor holds. */
  readonly contents?: Contents | undefined
}

export interface Output extends Field {
  /** What is proved of it. Nothing without `infer.nulls`. */
  readonly proof: Proof | undefined
  /** A cursor that the library can read, being an output of a routine. */
  readonly cursor?: boolean
}

export const unproved: Proof = { notNull: false, fields: undefined }

export interface Callable {
  readonly name: Export
  /** How messages refer to it. */
  readonly subject: string
  /** Of the definition that its errors are inferred from. */
  readonly oid: number
  readonly source: Declaration["source"]
  /** The name or the statement. */
  readonly text: string
  readonly cardinality: Cardinality
  readonly tags: Pick<Tags, "text" | "notNull" | "nullable">
  readonly args: ReadonlyArray<Field>
  /** One is returned bare, and several as a struct. With none there is no `returns`. */
  readonly outputs: ReadonlyArray<Output>
}

/** Whether the words of a tag have this field, by either of its names. */
export const isNamed = (
  words: ReadonlyArray<string> | undefined,
  { key, name }: Pick<Field, "key" | "name">
): boolean => words !== undefined && (words.includes(name) || words.includes(key))

/** Whether the tags make a column nullable or not, or `undefined` if they are silent. A name beats a bare tag. */
export const taggedNullable = (
  { notNull, nullable }: Pick<Tags, "notNull" | "nullable">,
  field: Pick<Field, "key" | "name">
): boolean | undefined => {
  if (isNamed(nullable, field) || isNamed(notNull, field)) return isNamed(nullable, field)
  return nullable?.length === 0 ? true : notNull?.length === 0 ? false : undefined
}

export const warnOfStrays = (
  subject: string,
  tag: "notNull" | "nullable",
  words: ReadonlyArray<string> | undefined,
  fields: ReadonlyArray<Field>,
  warn: Warn
): void => {
  for (const word of words ?? []) {
    if (!fields.some((field) => isNamed([word], field))) warn(`${subject} has @${tag} ${word}, but no such column`)
  }
}

/** A lone value has no name that its author knows, so whatever follows `@notNull` is about it. */
export const outputsWith = (
  tags: Callable["tags"],
  columns: ReadonlyArray<Omit<Output, "nullable">>
): ReadonlyArray<Output> =>
  columns.map((column) => ({
    ...column,
    nullable:
      taggedNullable(tags, column) ?? !(column.proof?.notNull || (columns.length === 1 && tags.notNull !== undefined))
  }))
