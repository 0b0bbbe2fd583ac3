"""Everyone's tokens, and the forms that make and revoke one."""

from django import forms
from django.contrib import messages
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect

from core._access import tokens
from core.errors import Refused
from core.forms import DateInput
from core.models import ApiToken
from core.roles import Role, require
from core.views.base import list_page


class TokenForm(forms.Form):
    name = forms.CharField(max_length=100, required=False, help_text="What it is for, such as Nightly export.")
    expires = forms.DateField(
        required=False, widget=DateInput(), label="Last day", help_text="Leave empty for a token that does not expire."
    )

    def make(self, user: User) -> str:
        """The new token's key. Empty if the form has errors."""
        if not self.is_valid():
            return ""
        day = self.cleaned_data["expires"]
        try:
            return tokens.create(user, self.cleaned_data["name"], tokens.end_of(day) if day else None)[1]
        except Refused as error:
            self.add_error(None, str(error))
            return ""


def revoke(request: HttpRequest, among: QuerySet[ApiToken]) -> HttpResponse:
    """Revoke the token whose button was pressed, and come back to the page."""
    number = request.POST.get("revoke", "")
    if token := among.filter(pk=number).first() if number.isdecimal() and len(number) < 19 else None:
        tokens.revoke(token)
        messages.success(request, f"Revoked: {token}.")
    else:
        messages.error(request, "There is no such token. It may have been revoked already.")
    return redirect(request.get_full_path())


@require(Role.ADMINISTRATOR)
def token_list(request: HttpRequest) -> HttpResponseBase:
    if "revoke" in request.POST:
        return revoke(request, tokens.everyones())
    return list_page(request, "core/token_list.html", tokens.everyones(), tokens.sheet)
