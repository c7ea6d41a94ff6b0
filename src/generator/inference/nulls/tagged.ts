/** What `@nullable` names. It holds for whatever uses the routine or relation too. */
import type { Relation } from "../../catalog/relations.ts"
import type { Definition } from "../../snapshot.ts"
import { parseTags } from "../../tags.ts"
import { inputsOf, outputsOf } from "./routines/parameters.ts"
import { type Field, unknown, type Value } from "./values/value.ts"

type Named = { readonly name: string | null | undefined }

const plain = (name: string): string => name.toLowerCase().replaceAll("_", "")

/** A word may be a name as TypeScript has it, without its prefix. It means the shortest names that end with it. */
const positionsNamed = (words: ReadonlyArray<string>, items: ReadonlyArray<Named>): ReadonlyArray<number> => {
  const names = items.map(({ name }, i) => plain(name || `arg${i + 1}`))
  return words.flatMap((word) => {
    const shortest = Math.min(...names.flatMap((name) => (name.endsWith(plain(word)) ? name.length : [])))
    return names.flatMap((name, i) => (name.endsWith(plain(word)) && name.length === shortest ? i : []))
  })
}

const wordsOf = (comment: string | null): ReadonlyArray<string> | undefined =>
  comment?.includes("@nullable") ? parseTags(comment).nullable : undefined

/** By the relation's comment, or by their own. */
export const taggedColumns = ({ columns, comment }: Relation): ReadonlyArray<number> => {
  const words = wordsOf(comment)
  const named = words?.length === 0 ? [...columns.keys()] : positionsNamed(words ?? [], columns)
  return [...named, ...columns.flatMap((column, i) => (wordsOf(column.comment) ? i : []))]
}

export interface TaggedParts {
  readonly inputs: ReadonlyArray<number>
  readonly fields: ReadonlyArray<number>
  /** The result itself, and all in it. */
  readonly whole: boolean
}

/** An argument has the first claim on the name of a returned row's column, but not on an output's. */
export const taggedParts = (routine: Definition, fields: ReadonlyArray<Field> | undefined): TaggedParts => {
  const words = wordsOf(routine.comment)
  if (words === undefined) return { inputs: [], fields: [], whole: false }
  const [inputs, outputs] = [inputsOf(routine), outputsOf(routine)]
  const others = words.filter((word) => positionsNamed([word], inputs).length === 0)
  const isLoneNamed = outputs.length === 1 && positionsNamed(words, outputs).length > 0
  return {
    inputs: positionsNamed(words, inputs),
    fields: outputs.length > 1 ? positionsNamed(words, outputs) : positionsNamed(others, fields ?? []),
    whole: words.length === 0 || isLoneNamed || others.some((word) => plain(word) === plain(routine.name))
  }
}

export const withNullable = (row: Value, positions: ReadonlyArray<number>): Value => ({
  ...row,
  fields: row.fields?.map((field, i) =>
    positions.includes(i) ? { ...field, value: { ...unknown(field.value.kind), shape: field.value.shape } } : field
  )
})
