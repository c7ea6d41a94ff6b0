/** The models and enums that callables use: their order, their names, and which columns may be NULL. */
import { closure, type CompositeType, isJson, partsOf, type PgType } from "../../internal/catalog/types.ts"
import { parentAttribute } from "../../internal/codec/fields.ts"
import { groupBy } from "../../internal/core/records.ts"
import { matchNames } from "../../internal/text/names.ts"
import { compareText } from "../../internal/text/strings.ts"
import { isAutomatic } from "../catalog/relations.ts"
import { keysFor, modelMembers, pascalCase } from "../emit/naming.ts"
import type { Nulls, Proof } from "../inference/nulls/index.ts"
import type { Export } from "../names/assign.ts"
import { isView } from "../selection.ts"
import { parseTags } from "../tags.ts"
import { type Callable, type Field, type Output, taggedNullable, type Warn, warnOfStrays } from "./callable.ts"
import { type Contents, type ContentsContext, contentsOf, typesIn } from "./contents.ts"

export interface Column extends Field {
  /** Among the attributes of its own type. */
  readonly index: number
  readonly doc: string
  /** A tag has settled `nullable`. */
  readonly tagged: boolean
  /** `nullable` as it would be without `infer.nulls`, which holds for what is sent. */
  readonly declaredNullable: boolean
  /** The table fills it: an identity, a serial or a generated column. */
  readonly automatic: boolean
}

/** A composite type or an enum, which has no columns. */
export interface Model {
  readonly type: PgType
  readonly name: Export
  /** The name of its form as an argument, if it has one of its own. */
  readonly input: Export | undefined
  readonly doc: string
  readonly isTable: boolean
  /** From a `base_` attribute. */
  readonly parent: Model | undefined
  readonly own: ReadonlyArray<Column>
  /** Inherited ones too. */
  readonly columns: ReadonlyArray<Column>
}

export interface Models {
  /** Each after those that it holds. */
  readonly all: ReadonlyArray<Model>
  readonly of: (type: PgType) => Model | undefined
}

export interface ModelContext extends ContentsContext {
  readonly nulls: Nulls | undefined
  /** Composite arguments take plain objects, and an array column has the dimensions that it declares. */
  readonly configured: boolean
  readonly warn: Warn
}

/** A domain is its base here. */
const bottom = (type: PgType): PgType => type.base ?? type

const oidsOf = (types: ReadonlyArray<PgType>): ReadonlySet<number> => new Set(types.map((type) => bottom(type).oid))

/** By group and name, but each after the types that it holds. Types that were loaded apart are equal only in their oids. */
const inOrder = (...groups: ReadonlyArray<ReadonlyArray<PgType>>): ReadonlyArray<PgType> => {
  const ordered = new Map<number, PgType>()
  const add = (type: PgType): void => {
    if (ordered.has(type.oid)) return
    partsOf(type).map(bottom).forEach(add)
    ordered.set(type.oid, type)
  }
  for (const group of groups) {
    closure(group)
      .map(bottom)
      .toSorted((a, b) => compareText(a.display, b.display))
      .forEach(add)
  }
  return [...ordered.values()].filter(({ kind }) => kind === "composite" || kind === "enum")
}

/** A `base_` whose fields would clash with the type's own stays an ordinary field. */
const parentOf = (all: ReadonlyArray<Column>, modelOf: Models["of"]): Model | undefined => {
  const base = all.find(({ name, type }) => name === parentAttribute && type.kind === "composite")
  const parent = base && modelOf(base.type)
  const others = all.filter((column) => column !== base).flatMap(({ key, name }) => [key, name])
  const keys = (parent?.columns ?? []).map(({ key }) => key)
  return matchNames(keys, others).some((found) => found >= 0) ? undefined : parent
}

/** `proofs` has one for every source of such rows, or none if some source is not known. */
const columnsOf = (
  type: CompositeType,
  proofs: ReadonlyArray<Proof["fields"]>,
  contents: ReadonlyArray<Contents | undefined>,
  { catalog, configured, nulls, warn }: ModelContext
): ReadonlyArray<Column> => {
  const typeTags = parseTags(type.comment)
  const names = type.attributes.map(({ name }) => name)
  const keys = keysFor(names, modelMembers)
  return type.attributes.map(({ comment, dimensions, name, notNull, type: columnType }, index) => {
    const key = keys[index]!
    const tags = parseTags(comment)
    for (const warning of tags.warnings) warn(`${type.display}.${name} ${warning}`)
    const tagged = tags.nullable ? true : tags.notNull ? false : taggedNullable(typeTags, { key, name })
    const stored = catalog.relations.get(type.relation)?.columns[index]
    const proved = proofs.length > 0 && proofs.every((fields) => fields?.[index]?.notNull)
    return {
      name,
      key,
      type: columnType,
      nullable: tagged ?? !(proved || (notNull && !(nulls && stored?.unchecked))),
      dimensions: configured ? dimensions : undefined,
      contents: contents[index],
      index,
      doc: tags.text,
      tagged: tagged !== undefined,
      declaredNullable: tagged ?? !notNull,
      automatic: stored !== undefined && isAutomatic(stored) && !columnType.notNull
    }
  })
}

/** The JSON in a row is known only if all such rows come from one place. */
const columnContents = (
  [only, another]: ReadonlyArray<Output>,
  context: ModelContext
): ReadonlyArray<Contents | undefined> =>
  only?.type.kind === "composite" && another === undefined
    ? only.type.attributes.map(({ type }, i) =>
        isJson(type) ? contentsOf(type, only.proof?.fields?.[i], context) : undefined
      )
    : []

/** `extra` is exported although no callable may use it. */
export const describeModels = (
  callables: ReadonlyArray<Callable>,
  extra: ReadonlyArray<PgType>,
  context: ModelContext
): Models => {
  const { catalog, configured, nulls, warn } = context
  const outputs = callables.flatMap((callable) => callable.outputs)
  const sent = closure(callables.flatMap(({ args }) => args.map(({ type }) => type)))
  const received = closure(outputs.map(({ type }) => type))
  const isSent = oidsOf(sent)
  const sources = groupBy(outputs, ({ type }) => bottom(type).oid)
  const contents = new Map(
    Array.from(sources, ([oid, all]) => [oid, isSent.has(oid) ? [] : columnContents(all, context)])
  )
  const held = closure([...outputs.map((output) => output.contents), ...[...contents.values()].flat()].flatMap(typesIn))
  const isNested = oidsOf([...received.flatMap(partsOf), ...held])

  const types = inOrder(held, [...sent, ...received, ...extra])
  const sharing = groupBy(types, (type) => parseTags(type.comment).name || pascalCase(type.name))
  const models = new Map<number, Model>()
  const of: Models["of"] = (type) => models.get(bottom(type).oid)
  for (const type of types) {
    const tags = parseTags(type.comment)
    const relation = type.kind === "composite" ? catalog.relations.get(type.relation) : undefined
    const isTable = relation !== undefined && relation.kind !== "composite" && !isView(relation)
    // Nothing is proved of the rows inside an array or another row.
    const proofs =
      nulls === undefined || relation === undefined || isTable || isNested.has(type.oid)
        ? []
        : isView(relation)
          ? [nulls.ofRelation(relation.oid).fields]
          : (sources.get(type.oid) ?? []).map(({ proof }) => proof?.fields)
    const inside = (proofs.length > 0 && contents.get(type.oid)) || []
    const all = type.kind === "composite" ? columnsOf(type, proofs, inside, context) : []
    const parent = parentOf(all, of)
    const own = all.filter(({ name }) => !parent || name !== parentAttribute)
    for (const warning of tags.warnings) warn(`${type.display} ${warning}`)
    if (type.kind === "composite") {
      for (const tag of ["notNull", "nullable"] as const) warnOfStrays(type.display, tag, tags[tag], own, warn)
    }

    // Types of one name in several schemas all get their schema in front.
    const plain = pascalCase(type.name)
    const wanted = [...(sharing.get(plain)?.length === 1 ? [plain] : []), pascalCase(type.schema) + plain]
    const name: Export = { section: "types", key: type.display, given: tags.name, wanted }
    const hasInput = configured && type.kind === "composite" && isSent.has(type.oid)
    const input: Model["input"] = hasInput
      ? { section: "inputs", key: type.display, after: name, wanted: ["Input"] }
      : undefined
    const columns = [...(parent?.columns ?? []), ...own]
    models.set(type.oid, { type, name, input, doc: tags.text, isTable, parent, own, columns })
  }
  return { all: [...models.values()], of }
}
