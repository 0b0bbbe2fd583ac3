from django import template

from networks.charts._maps import plan_map

register = template.Library()
register.simple_tag(plan_map)
