/* The user's text in XML files. PETSc's VTK viewer prints names as they are. */
#include "ioimpl.h"

/* The bytes of the UTF-8 character that the text starts with; 0 if it is none, or one that XML forbids */
static size_t CharacterLength(const unsigned char text[])
{
  const size_t length = text[0] < 0x20 ? 0 : text[0] < 0x80 ? 1 : text[0] < 0xc2 ? 0 : text[0] < 0xe0 ? 2 : text[0] < 0xf0 ? 3 : text[0] < 0xf5 ? 4 : 0;

  for (size_t i = 1; i < length; i++)
    if ((text[i] & 0xc0) != 0x80) return 0;
  return length;
}

/* Cuts the result between two characters if it does not fit. Returns whether XML can say all of the text; other bytes are taken as Latin-1, or as blanks. */
PetscBool DSSIEscapeXML(const char text[], size_t size, char escaped[])
{
  PetscBool exact = PETSC_TRUE;
  size_t    used  = 0;

  escaped[0] = 0;
  for (const unsigned char *c = (const unsigned char *)text; *c;) {
    const size_t length = CharacterLength(c);
    char         piece[8];

    if (length && !strchr("&<>\"", *c)) (void)snprintf(piece, sizeof(piece), "%.*s", (int)length, (const char *)c);
    else (void)snprintf(piece, sizeof(piece), "&#%d;", PetscMax(*c, ' '));
    if (used + strlen(piece) >= size) return PETSC_FALSE;
    used += (size_t)snprintf(escaped + used, size - used, "%s", piece);
    if (!length) exact = PETSC_FALSE;
    c += PetscMax(length, 1);
  }
  return exact;
}

/* Name i of a list, escaped, and numbered if an earlier one is the same: a reader would show the first array for both. Without a name it is that number. */
void DSSINameArray(const char name[], PetscInt i, DSSIArrayName list[])
{
  const size_t room = sizeof(list[i]) / 2;
  size_t       length;

  (void)DSSIEscapeXML(name ? name : "", room, list[i]);
  if (!name) (void)snprintf(list[i], room, "%" PetscInt_FMT, i);
  for (PetscInt j = 0; j < i; j++) {
    if (strcmp(list[j], list[i]) != 0 || (length = strlen(list[i])) + 1 >= sizeof(list[i])) continue;
    (void)snprintf(list[i] + length, sizeof(list[i]) - length, "_%" PetscInt_FMT, i);
    j = -1;
  }
}
