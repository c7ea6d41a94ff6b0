/** What a schema asks of a value, reduced to the little that chooses a conversion. */
import * as Schema from "effect/Schema"
import * as SchemaAST from "effect/SchemaAST"
import * as SchemaParser from "effect/SchemaParser"
import { type ModelAnnotation, type PgSchemaKind, sqlNameAnnotation } from "../core/annotations.ts"

export type LeafKind =
  | "string"
  | "number"
  | "bigint"
  | "boolean"
  | "bytes"
  | "date"
  | "dateTime"
  | "bigDecimal"
  | "instant"
  | "jsonText"
  | "void"

export interface Field {
  readonly key: string
  readonly shape: Shape
}

/** What a field is matched by: its key, unless `annotateKey` gave it an `sqlName`. */
export const sqlNameOf = ({ key, shape }: Field): string => {
  const given = shape.ast.context?.annotations?.[sqlNameAnnotation]
  return typeof given === "string" ? given : key
}

/** Children are lazy, because a schema for JSON may be recursive. */
export type Form =
  | {
      readonly kind: LeafKind
      readonly integer?: boolean
      /** The only strings that it takes, where the schema lists them. */
      readonly literals?: ReadonlyArray<string> | undefined
      /** A string that becomes a `Date`, which would take one with no offset for local time. */
      readonly needsOffset?: boolean
    }
  /** These and `map` say too little to choose a conversion, so values take their type's default form. */
  | { readonly kind: "unknown" | "json" }
  | { readonly kind: "map"; readonly valueAt: (key: string) => Shape }
  | {
      readonly kind: "array" | "redacted" | "jsonOf"
      readonly element: () => Shape
      /** For a tuple, whose `element` covers all its items at once. */
      readonly itemAt?: ((index: number, length: number) => Shape) | undefined
    }
  | {
      readonly kind: "record"
      readonly fields: () => ReadonlyArray<Field>
      /** Makes the class instance from decoded fields, exactly as Schema does. */
      readonly construct?: ((fields: object) => object) | undefined
      readonly Model?: ModelAnnotation["Class"] | undefined
      readonly pgType?: string | undefined
      readonly pg?: PgSchemaKind | undefined
    }

/** What the encoded side of a schema asks for. */
export type Shape = Form & {
  readonly ast: SchemaAST.AST
  readonly nullable: boolean
  readonly optional: boolean
  /** At this level Schema would only check the kind (and `integer`), so a decoder can do without it. */
  readonly plain: boolean
  /** Of a union that no one conversion fits: its members, for JSON, where each value may be of another type. */
  readonly members?: ReadonlyArray<Shape> | undefined
}

export const unknownShape: Shape = {
  kind: "unknown",
  ast: SchemaAST.unknown,
  nullable: true,
  optional: false,
  plain: true
}

export const isOpen = (shape: Shape): boolean =>
  shape.kind === "unknown" || shape.kind === "json" || shape.kind === "map"

/** Whether a value is of the schema's encoded side. */
export const isEncodedBy = ({ ast }: Shape): ((value: unknown) => boolean) =>
  SchemaParser.is(Schema.make<Schema.Codec<unknown>>(SchemaAST.toEncoded(ast)))
