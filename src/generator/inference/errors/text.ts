/** What is known of a message, code or detail before it is computed. */

/** Stands for text that is not known here: a parameter by its index, or one of those below. */
export type Slot = number

export const anyText: Slot = -1

/** Of the error that a handler caught. */
export const caught = { message: -2, code: -3, detail: -4 } as const

export type Text = ReadonlyArray<string | Slot>

export type FieldType = "string" | "boolean" | "int4" | "int8" | "numeric" | "float8" | "json"

export interface Field {
  readonly name: string
  readonly type: FieldType
  readonly nullable: boolean
}

/** One thing that an expression can be: text, a JSON object, or NULL. */
export type Value = Text | { readonly fields: ReadonlyArray<Field> } | null

export const unknownText: Text = [anyText]

export const isText = (value: Value): value is Text => Array.isArray(value)

export const asText = (value: Value): Text => (isText(value) ? value : unknownText)

/** The slot that is the whole of a value. */
export const slotOf = (value: Value): Slot | undefined =>
  isText(value) && value.length === 1 && typeof value[0] === "number" ? value[0] : undefined

export const constantOf = (value: Value): string | undefined =>
  isText(value) && value.every((part) => typeof part === "string") ? value.join("") : undefined

/** With neighbouring literals joined, and no two unknowns in a row. */
export const tidy = (parts: Text): Text => {
  const text: Array<string | Slot> = []
  for (const part of parts) {
    const last = text.at(-1)
    if (typeof part === "string" && typeof last === "string") text[text.length - 1] = last + part
    else if (part !== "" && !(part === anyText && last === anyText)) text.push(part)
  }
  return text
}

/** With nothing left that a caller or a handler could fill in. */
export const closed = (text: Text): Text => tidy(text.map((part) => (typeof part === "string" ? part : anyText)))

export const isOpen = (value: Value): boolean =>
  isText(value) && value.some((part) => typeof part === "number" && part !== anyText)

/** In the syntax of `RAISE`, which cannot spell a `%` straight after a placeholder, so the placeholder takes it in. */
export const templateOf = (text: Text): string =>
  tidy(closed(text).map((part, i) => (typeof part === "string" && i > 0 ? part.replace(/^%+/, "") : part)))
    .map((part) => (typeof part === "string" ? part.replaceAll("%", "%%") : "%"))
    .join("")

export const hasComputedName = (text: Text): boolean => /^[\p{L}\p{N}_.]*%[\p{L}\p{N}_.%]*::/u.test(templateOf(text))

/** Whether it tells one failure from another. `%: %` does not. */
export const isTelling = (text: Text): boolean =>
  constantOf(text) !== undefined ||
  (!hasComputedName(text) && text.some((part) => typeof part === "string" && /[^\s\p{P}<=>|+~^$`]/u.test(part)))

/** The start of a message that says no more than that it is one: `ERROR: `, or `[app] `. */
export const idleLabel = /^(?:\[[a-z]+\]:?|(?:[Ee]rror|ERROR|[Ee]xception|EXCEPTION|[Ff]atal|FATAL)\s*[:-])\s+/

/** Past this many alternatives, a value counts as unknown. */
const maxAlternatives = 1000

export const distinct = (values: ReadonlyArray<Value>): ReadonlyArray<Value> => {
  const found = [...new Map(values.map((value) => [JSON.stringify(value), value])).values()]
  return found.length > maxAlternatives ? [unknownText] : found
}

/** Alternatives multiply when texts are joined. Past this many, a piece counts as unknown. */
const maxProduct = 64

/** Every text made of one alternative of each piece. */
export const concatenations = (pieces: ReadonlyArray<ReadonlyArray<Value>>): ReadonlyArray<Text> =>
  pieces.reduce<ReadonlyArray<Text>>(
    (starts, piece) => {
      const isTooMany = starts.length > 1 && piece.length > 1 && starts.length * piece.length > maxProduct
      const ends = isTooMany ? [unknownText] : piece
      return distinct(starts.flatMap((start) => ends.map((end) => tidy([...start, ...asText(end)])))).map(asText)
    },
    [[]]
  )

/** Constant text that is a JSON object, as one. */
export const objectOf = (value: Value): Value | undefined => {
  let json: unknown
  try {
    json = JSON.parse(constantOf(value) ?? "")
  } catch {
    return undefined
  }
  if (typeof json !== "object" || json === null || Array.isArray(json)) return undefined
  const fields = Object.entries(json).map(([name, item]): Field => {
    const type = typeof item
    return {
      name,
      type: type === "string" || type === "boolean" ? type : Number.isSafeInteger(item) ? "int4" : "json",
      nullable: false
    }
  })
  return { fields }
}

/** The pieces of a format of `RAISE`, with what `next` gives for each placeholder. */
export const formatPieces = <A>(format: string, next: () => A): ReadonlyArray<string | A> =>
  format.split(/(%%?)/).map((part) => (part === "%" ? next() : part === "%%" ? "%" : part))

export const textOfTemplate = (template: string): Text => tidy(formatPieces(template, () => anyText))
