/** Where a result needs a type of its own: a row of several outputs, or a model with other columns NULL. */
import { isCursor } from "../../internal/catalog/types.ts"
import { parentAttribute } from "../../internal/codec/fields.ts"
import type { Proof } from "../inference/nulls/index.ts"
import type { Export } from "../names/assign.ts"
import { type Callable, isNamed, type Output, type Warn, warnOfStrays } from "./callable.ts"
import { type ContentsContext, contentsOf, rowIn } from "./contents.ts"
import type { Column, Model, Models } from "./models.ts"
import { filtersOf } from "./relations.ts"

export interface Returned extends Output {
  /** The columns of its model that are otherwise here. */
  readonly changes: ReadonlyArray<Column>
}

export interface Resolved extends Callable {
  readonly outputs: ReadonlyArray<Returned>
  /** The name of its row, if that is exported. */
  readonly row: Export | undefined
}

/** A lone cursor stands for its rows, and has no `returns` unless they are known. A query gives only a cursor's name. */
export const withContents = (callable: Callable, context: ContentsContext): Callable => {
  const outputs = callable.outputs.map((output) => ({
    ...output,
    contents: isCursor(output.type) && !output.cursor ? undefined : contentsOf(output.type, output.proof, context)
  }))
  const [only] = outputs.length === 1 ? outputs : []
  if (!only?.cursor) return { ...callable, outputs }
  return { ...callable, outputs: only.contents?.kind === "array" ? [{ ...only, ...only.contents.element }] : [] }
}

const provedColumns = (model: Model, { fields }: Proof): ReadonlyArray<Column> => {
  const attributes = model.type.kind === "composite" ? model.type.attributes : []
  const base = fields?.[attributes.findIndex(({ name }) => name === parentAttribute)]
  return [
    ...(model.parent && base?.notNull ? provedColumns(model.parent, base) : []),
    ...model.own.filter(({ index }) => fields?.[index]?.notNull)
  ]
}

/** A table's model is worth more than a column that is proved beyond it, so only a weaker proof changes that. */
const inferredChanges = (model: Model, proof: Proof | undefined): ReadonlyArray<Column> => {
  if (proof === undefined) return []
  const proved = new Set(provedColumns(model, proof))
  return model.columns
    .filter((column) => !column.tagged && column.nullable === proved.has(column))
    .filter(({ nullable }) => !(nullable && model.isTable))
    .map((column) => ({ ...column, nullable: !column.nullable }))
}

/** The tags of a callable that returns a model name that model's columns. A bare `@notNull` takes the model at its word. */
const loneChanges = ({ args, subject, tags }: Callable, output: Output, model: Model, warn: Warn): Array<Column> => {
  const notNull = tags.notNull?.filter((word) => word !== output.name)
  warnOfStrays(subject, "notNull", notNull, model.columns, warn)
  warnOfStrays(subject, "nullable", tags.nullable, [...args, output, ...model.columns], warn)
  const present = (notNull ?? []).flatMap((word) => model.columns.find((column) => isNamed([word], column)) ?? [])
  // An argument has the first claim on a name: `@nullable id` is about what is passed.
  const nullable = tags.nullable?.filter((word) => !args.some((argument) => isNamed([word], argument)))
  const absent = model.columns.filter((column) => tags.nullable?.length === 0 || isNamed(nullable, column))
  const changes = [
    ...inferredChanges(model, output.proof).filter((column) => !(column.nullable && notNull?.length === 0)),
    ...present.map((column) => ({ ...column, nullable: false })),
    ...absent.filter((column) => !present.includes(column)).map((column) => ({ ...column, nullable: true }))
  ]
  return [...new Map(changes.map((column) => [column.key, column])).values()].filter(
    ({ key, nullable }) => !(nullable && model.columns.some((column) => column.key === key && column.nullable))
  )
}

export const resolveResult = (callable: Callable, models: Models, exportRows: boolean, warn: Warn): Resolved => {
  const { args, name, outputs, source, subject, tags } = callable
  const row: Export = { section: "rows", key: name.key, module: name.module, after: name, wanted: ["Row"] }
  const [only] = outputs.length === 1 ? outputs : []
  const model = only?.type.kind === "composite" ? models.of(only.type) : undefined
  if (only !== undefined && model !== undefined) {
    const changes = loneChanges(callable, only, model, warn)
    return {
      ...callable,
      args: source === "Query" ? filtersOf(model.own) : args,
      outputs: [{ ...only, changes }],
      row: changes.length > 0 ? row : undefined
    }
  }
  if (outputs.length > 1) warnOfStrays(subject, "notNull", tags.notNull, outputs, warn)
  warnOfStrays(subject, "nullable", tags.nullable, [...args, ...outputs], warn)
  const returned = outputs.map((output): Returned => {
    const inner = output.type.kind === "composite" ? models.of(output.type) : undefined
    const changes = inner ? inferredChanges(inner, output.proof) : []
    return { ...output, changes: changes.some(({ nullable }) => nullable) ? changes : [] }
  })
  const hasRow = outputs.length > 1 || rowIn(only?.contents) !== undefined
  return { ...callable, outputs: returned, row: exportRows && hasRow ? row : undefined }
}
